import { invalid } from "../../diagnostics/errors.js";
import { rememberSecret } from "../../diagnostics/secrets.js";
import type { CatalogSettings } from "../catalog-settings.js";
import { checkedUrl, type HttpRequest, isSuccess, type Reply, replyError, send } from "./rest-http.js";

export type RestSettings = Extract<CatalogSettings, { kind: "rest" }>;

interface Token {
  readonly value?: string;
  readonly renewAtMs: number;
}

/** The share of its life after which a token is replaced. */
const RENEW_AFTER = 0.9;

function tokenOf(text: string, renewAtMs = Infinity): Token {
  const value = text.trim();
  rememberSecret(value);
  if (/^[ -~]*$/.test(value)) return { value, renewAtMs };
  throw invalid("bad-option", "the REST catalog's token has a line break or a character outside ASCII");
}

/** Sends requests with a bearer token: the one given, or one for OAuth2 client credentials. */
export class RestSession {
  private token: Token;
  private renewal?: Promise<Token>;

  constructor(private readonly settings: RestSettings) {
    this.token = settings.token ? tokenOf(settings.token) : { renewAtMs: 0 };
  }

  async send(request: HttpRequest): Promise<Reply> {
    const sendWith = ({ value }: Token): Promise<Reply> =>
      send({ ...request, headers: { ...request.headers, ...(value && { authorization: `Bearer ${value}` }) } });
    const { credential } = this.settings;
    if (!credential) return sendWith(this.token);
    const token = Date.now() < this.token.renewAtMs ? this.token : await this.renew(credential);
    const reply = await sendWith(token);
    if (reply.status !== 401 && reply.status !== 419) return reply;
    return sendWith(this.token === token ? await this.renew(credential) : this.token);
  }

  /** Requests that need a new token at the same time share one. */
  private renew(credential: string): Promise<Token> {
    this.renewal ??= this.fetchToken(credential).finally(() => {
      this.renewal = undefined;
    });
    return this.renewal;
  }

  private async fetchToken(credential: string): Promise<Token> {
    const { uri, oauth2ServerUri, scope = "catalog" } = this.settings;
    const url = oauth2ServerUri ?? `${checkedUrl(uri, "uri")}/v1/oauth/tokens`;
    checkedUrl(url, "oauth2ServerUri");
    const colon = credential.indexOf(":");
    const secret = credential.slice(colon + 1).trim();
    // An error may quote the request, in which the secret is form-encoded.
    for (const spelling of [secret, new URLSearchParams({ "": secret }).toString().slice(1)]) rememberSecret(spelling);
    const body = new URLSearchParams({ grant_type: "client_credentials", client_secret: secret, scope });
    if (colon > 0) body.set("client_id", credential.slice(0, colon).trim());
    const askedAtMs = Date.now();
    const reply = await send({ url, body });
    const { access_token: value, expires_in: seconds } = reply.body ?? {};
    if (!isSuccess(reply) || typeof value !== "string") {
      throw replyError(`no token from ${url}`, reply, [400, 401, 403].includes(reply.status));
    }
    this.token = tokenOf(value, askedAtMs + (Number(seconds) || Infinity) * 1000 * RENEW_AFTER);
    return this.token;
  }
}
