import type { ConnectionOptions } from "node:tls";
import type { Place } from "../../depots/place.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import { rememberSecret } from "../../diagnostics/secrets.js";
import { choiceOption, findOption, type Options, textOption } from "../../plan/options.js";
import { pem } from "../tls.js";

const PROTOCOLS = ["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] as const;
const MECHANISMS = ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] as const;
/** Each under the names of Kafka's Java client and of librdkafka. */
const PEM_KEYS = {
  ca: ["ssl.truststore.certificates", "ssl.truststore.location", "ssl.ca.location", "ssl.ca.pem"],
  cert: ["ssl.keystore.certificate.chain", "ssl.certificate.location", "ssl.certificate.pem", "ssl.keystore.location"],
  key: ["ssl.keystore.key", "ssl.key.location", "ssl.key.pem", "ssl.keystore.location"],
};
const CONNECTION_KEY = /^(kafka\.|schemaRegistry|schema\.registry\.)/i;

export interface Login {
  readonly username: string;
  readonly password: string;
}

export interface Cluster {
  readonly brokers: readonly string[];
  readonly isEncrypted: boolean;
  readonly sasl?: Login & { readonly mechanism: (typeof MECHANISMS)[number] };
  readonly registry?: { readonly url: string; readonly auth?: Login };
  /** The depot's settings, then the job's, without the prefix `kafka.`. */
  readonly settings: Options;
}

export interface Topic extends Cluster {
  readonly name: string;
}

/** The options that are the reader's or writer's own. */
export function withoutConnection(options: Options): Options {
  return options.filter(({ key }) => !CONNECTION_KEY.test(key));
}

function loginOf(settings: Options): Login | undefined {
  const jaas = textOption(settings, "sasl.jaas.config") ?? "";
  const part = (name: string): string | undefined => {
    const found = new RegExp(String.raw`\b${name}\s*=\s*(?:(["'])((?:\\.|(?!\1)[^\\])*)\1|([^\s;]+))`).exec(jaas);
    return (found?.[2] ?? found?.[3])?.replace(/\\(.)/g, "$1") ?? textOption(settings, name, `sasl.${name}`);
  };
  const [username, password] = [part("username"), part("password")];
  if (password !== undefined) rememberSecret(password);
  return username === undefined || password === undefined ? undefined : { username, password };
}

function registryOf(settings: Options): Cluster["registry"] {
  const option = findOption(settings, "schemaRegistryUrl", "schema.registry.url");
  if (!option) return undefined;
  if (!/^https?:\/\//i.test(option.value) || !URL.canParse(option.value)) {
    throw invalid("bad-option", `${option.key} must be an http or https URL`, { at: option.at });
  }
  const url = new URL(option.value);
  const inUrl = url.username && decodeURIComponent(`${url.username}:${url.password}`);
  const [username, ...rest] = (textOption(settings, "schema.registry.basic.auth.user.info") ?? inUrl).split(":");
  const password = rest.join(":");
  rememberSecret(password);
  return { url: url.origin + url.pathname.replace(/\/$/, ""), auth: username ? { username, password } : undefined };
}

/** Opens no connection. */
export function topicOf(place: Place, options: Options): Topic {
  if (place.kind !== "system" || place.system !== "kafka") {
    throw invalid("bad-address", `${place.label} is not a Kafka topic`, { hint: "declare a depot of type kafka" });
  }
  const cluster = clusterOf(place.label, [...place.settings, ...options]);
  const name = place.dataset ?? textOption(cluster.settings, "topic");
  if (name && /^[\w.-]+$/.test(name)) return { ...cluster, name };
  throw invalid("bad-address", `${place.label} must name one topic`, { hint: "use an input for each topic" });
}

export function clusterOf(label: string, options: Options): Cluster {
  const settings = options.map((option) => ({ ...option, key: option.key.replace(/^(params\.)?(kafka\.)?/i, "") }));
  const listed = settings.filter(({ key }) => /^brokers\.\d+$/i.test(key)).map(({ value }) => value);
  const brokers = (textOption(settings, "brokers", "bootstrap.servers") ?? listed.join()).match(/[^\s,]+/g);
  if (!brokers) throw invalid("missing-key", `${label} needs "brokers"`, { hint: "write host:port" });

  const store = settings.find(({ key, value }) =>
    /^ssl\.\w+\.type$/i.test(key)
      ? !/^pem$/i.test(value)
      : /^ssl\..*location$/i.test(key) && /\.(jks|p12)$/.test(value),
  );
  if (store) throw unsupported("a Java key store", { at: store.at, hint: "convert it to PEM" });
  const login = loginOf(settings);
  const implied = settings.some(({ key }) => /^ssl\./i.test(key)) ? "SSL" : "PLAINTEXT";
  const protocol = choiceOption(settings, "security.protocol", PROTOCOLS) ?? (login ? `SASL_${implied}` : implied);
  const mechanism = choiceOption(settings, "sasl.mechanism", MECHANISMS) ?? "PLAIN";
  if (protocol.startsWith("SASL") && !login) {
    throw invalid("missing-key", `${protocol} needs a username and a password`, {
      hint: "give them in the depot, or in kafka.sasl.jaas.config",
    });
  }
  const sasl = protocol.startsWith("SASL") && login ? { ...login, mechanism } : undefined;
  return { brokers, isEncrypted: protocol.endsWith("SSL"), sasl, registry: registryOf(settings), settings };
}

export async function tlsOptionsOf({ isEncrypted, settings }: Cluster): Promise<ConnectionOptions | undefined> {
  if (!isEncrypted) return undefined;
  const skipsName = /^(none)?$/i.test(textOption(settings, "ssl.endpoint.identification.algorithm") ?? "https");
  return {
    ca: await pem(findOption(settings, ...PEM_KEYS.ca)),
    cert: await pem(findOption(settings, ...PEM_KEYS.cert)),
    key: await pem(findOption(settings, ...PEM_KEYS.key)),
    passphrase: textOption(settings, "ssl.key.password"),
    ...(skipsName && { checkServerIdentity: () => undefined }),
  };
}
