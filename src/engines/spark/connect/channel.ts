import { readFile } from "node:fs/promises";
import * as grpc from "@grpc/grpc-js";
import { invalid, messageOf } from "../../../diagnostics/errors.js";
import { decode, encode, METHODS, type Method, type Replies } from "./protocol.js";
import type { Remote } from "./remote.js";

export type Reply<M extends Method> = Replies[(typeof METHODS)[M]];

export interface CallOptions {
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
}

export function isCallError(error: unknown): error is grpc.ServiceError {
  return error instanceof Error && "code" in error && "details" in error;
}

/** The connection failed, as against the server's having answered with an error. */
export function isLost({ code, details }: grpc.ServiceError): boolean {
  const { UNAVAILABLE, DEADLINE_EXCEEDED, CANCELLED } = grpc.status;
  return (
    [UNAVAILABLE, DEADLINE_EXCEEDED, CANCELLED].includes(code) || /RST_STREAM|INVALID_CURSOR.DISCONNECTED/.test(details)
  );
}

export function isDenied({ code }: grpc.ServiceError): boolean {
  return code === grpc.status.UNAUTHENTICATED || code === grpc.status.PERMISSION_DENIED;
}

/** The class of what the server threw, and the id under which it keeps the whole story. */
export function thrownIn({ metadata }: grpc.ServiceError): { classes: string[]; id?: string } {
  const [bytes] = metadata.get("grpc-status-details-bin");
  const info = bytes instanceof Uint8Array ? decode("Status", bytes).details[0]?.info : undefined;
  return { classes: info?.reason ? [info.reason] : [], id: info?.metadata.find(({ key }) => key === "errorId")?.value };
}

async function credentialsOf({ tls, caFile }: Remote): Promise<grpc.ChannelCredentials> {
  if (!tls) return grpc.credentials.createInsecure();
  try {
    return grpc.credentials.createSsl(caFile ? await readFile(caFile) : null);
  } catch (error) {
    throw invalid("bad-remote", `cannot use the ca_file of the Spark cluster: ${messageOf(error)}`);
  }
}

/** Calls to one server. It connects again by itself, and repeats no call. */
export class Channel {
  private constructor(
    private readonly client: grpc.Client,
    private readonly headers: grpc.Metadata,
  ) {}

  static async open(remote: Remote): Promise<Channel> {
    const headers = new grpc.Metadata();
    for (const [key, value] of Object.entries(remote.headers)) headers.set(key, value);
    const client = new grpc.Client(`dns:${remote.authority}`, await credentialsOf(remote), {
      "grpc.max_receive_message_length": -1,
      "grpc.initial_reconnect_backoff_ms": 100,
      "grpc.max_reconnect_backoff_ms": 2000,
      "grpc.enable_http_proxy": remote.isLoopback ? 0 : 1,
      "grpc.service_config_disable_resolution": 1,
      "grpc.use_local_subchannel_pool": 1,
      "grpc.primary_user_agent": "firn",
    });
    return new Channel(client, headers);
  }

  /** On the wire, a call with one reply is a stream of one. */
  async *replies<M extends Method>(method: M, request: object, options: CallOptions): AsyncIterable<Reply<M>> {
    const { signal, timeoutMs } = options;
    signal?.throwIfAborted();
    const call = this.client.makeServerStreamRequest(
      `/spark.connect.SparkConnectService/${method}`,
      (message: object) => encode(method, message),
      (bytes) => decode(METHODS[method], bytes),
      request,
      this.headers,
      { deadline: Date.now() + timeoutMs },
    );
    const cancel = (): void => call.cancel();
    // A call that is given up reports that as an error, after its reader has gone.
    call.on("error", () => undefined);
    signal?.addEventListener("abort", cancel);
    try {
      yield* call;
    } finally {
      signal?.removeEventListener("abort", cancel);
      cancel();
    }
  }

  async reply<M extends Method>(method: M, request: object, options: CallOptions): Promise<Reply<M>> {
    const replies: Reply<M>[] = [];
    for await (const one of this.replies(method, request, options)) replies.push(one);
    return replies[0] as Reply<M>;
  }

  close(): void {
    this.client.close();
  }
}
