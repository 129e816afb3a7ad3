import protobuf from "protobufjs";

// Of Spark Connect's protocol, only what firn sends and reads. The numbers are the protocol's; the names are free.
const MESSAGES = `syntax = "proto2";
message Empty {}
message User { optional string id = 1; }
message Pair { optional string key = 1; optional string value = 2; }

message Plan { optional Relation root = 1; optional Command command = 2; }
message Relation {
  optional Read read = 2; optional Sql sql = 10; optional Local local = 11; optional Renamed renamed = 18;
  optional Kept kept = 37;
}
message Read { optional Source source = 2; }
message Source { optional string format = 1; optional string schema = 2; repeated Pair options = 3; repeated string paths = 4; }
message Sql { optional string query = 1; }
message Local { optional bytes arrow = 1; optional string schema = 2; }
message Renamed { optional Relation input = 1; repeated string names = 2; }
message Kept { optional string id = 1; }
message Command {
  optional Write write = 2; optional View view = 3; optional Keep keep = 14; optional Holder drop = 15;
}
message Write {
  optional Relation input = 1; optional string format = 2; optional string path = 3; optional int32 mode = 5;
  repeated string partitionBy = 7; repeated Pair options = 9;
}
message View { optional Relation input = 1; optional string name = 2; optional bool replace = 4; }
message Keep { optional Relation input = 1; optional bool local = 2; optional bool eager = 3; }
message Holder { optional Kept kept = 1; }

message ExecutePlan {
  optional string session = 1; optional User user = 2; optional Plan plan = 3; optional string client = 4;
  repeated ExecuteOption options = 5; optional string operation = 6; optional string serverSession = 8;
}
message ExecuteOption { optional Reattach reattach = 1; }
message Reattach { optional bool reattachable = 1; }
message ReattachExecute {
  optional string session = 1; optional User user = 2; optional string operation = 3; optional string after = 5;
  optional string serverSession = 6;
}
message ExecuteReply {
  optional Batch batch = 2; optional string id = 13; optional Empty complete = 14; optional Progress progress = 18;
  optional Holder checkpoint = 19;
}
message Batch { optional bytes arrow = 2; }
message Progress { repeated Stage stages = 1; }
message Stage { optional int64 tasks = 2; optional int64 done = 3; }
message ReleaseExecute { optional string session = 1; optional User user = 2; optional string operation = 3; optional Empty all = 5; }
message Interrupt { optional string session = 1; optional User user = 2; optional int32 kind = 4; optional string operation = 6; }
message ReleaseSession { optional string session = 1; optional User user = 2; }

message AnalyzePlan {
  optional string session = 1; optional User user = 2; optional Question schema = 4; optional Question explain = 5;
  optional Empty version = 10; optional string serverSession = 17;
}
message Question { optional Plan plan = 1; optional int32 mode = 2; }
message AnalyzeReply { optional Typed schema = 2; optional Text explain = 3; optional Text version = 8; optional string serverSession = 15; }
message Text { optional string text = 1; }
message Typed { optional Type type = 1; }
message Type {
  optional Empty void = 1; optional Empty binary = 2; optional Empty boolean = 3; optional Empty tinyint = 4;
  optional Empty smallint = 5; optional Empty int = 6; optional Empty bigint = 7; optional Empty float = 8;
  optional Empty double = 9; optional Decimal decimal = 10; optional Empty string = 11; optional Empty char = 12;
  optional Empty varchar = 13; optional Empty date = 14; optional Empty timestamp = 15; optional Empty timestamp_ntz = 16;
  optional Empty interval = 17; optional Units months = 18; optional Units micros = 19; optional Typed array = 20;
  optional Struct struct = 21; optional Entries map = 22; optional Empty time = 28;
}
message Decimal { optional int32 scale = 1; optional int32 precision = 2; }
message Units { optional int32 from = 1; optional int32 to = 2; }
message Struct { repeated Member fields = 1; }
message Member { optional string name = 1; optional Type type = 2; }
message Entries { optional Type key = 1; optional Type value = 2; }

message Config { optional string session = 1; optional User user = 2; optional Change change = 3; optional string serverSession = 8; }
message Change { optional Pairs set = 1; }
message Pairs { repeated Pair pairs = 1; }

message FetchErrorDetails { optional string session = 1; optional User user = 2; optional string error = 3; }
message ErrorReply { repeated Thrown errors = 2; }
message Thrown { repeated string classes = 1; optional string message = 2; optional Condition condition = 5; }
message Condition { optional string name = 1; repeated Context contexts = 3; }
message Context { optional int32 start = 3; optional string fragment = 5; }
message Status { repeated Detail details = 3; }
message Detail { optional ErrorInfo info = 2; }
message ErrorInfo { optional string reason = 1; repeated Pair metadata = 3; }`;

export interface Pair {
  readonly key: string;
  readonly value: string;
}

export interface DataSource {
  readonly format: string;
  /** As DDL. */
  readonly schema?: string;
  readonly options: readonly Pair[];
  readonly paths?: readonly string[];
}

export type Relation =
  | { readonly read: { readonly source: DataSource } }
  | { readonly sql: { readonly query: string } }
  | { readonly local: { readonly arrow?: Uint8Array; readonly schema: string } }
  | { readonly renamed: { readonly input: Relation; readonly names: readonly string[] } }
  | { readonly kept: { readonly id: string } };

export const SAVE_MODES = { append: 1, overwrite: 2, "error-if-exists": 3, ignore: 4 } as const;

export interface Write {
  readonly input: Relation;
  readonly format: string;
  readonly path?: string;
  readonly mode: (typeof SAVE_MODES)[keyof typeof SAVE_MODES];
  readonly partitionBy?: readonly string[];
  readonly options: readonly Pair[];
}

export type Command =
  | { readonly write: Write }
  | { readonly view: { readonly input: Relation; readonly name: string; readonly replace: true } }
  | { readonly keep: { readonly input: Relation; readonly local: true; readonly eager: true } }
  | { readonly drop: { readonly kept: { readonly id: string } } };

export type Plan = { readonly root: Relation } | { readonly command: Command };

export interface ExecuteReply {
  readonly id?: string;
  readonly batch?: { readonly arrow: Uint8Array };
  readonly complete?: object;
  readonly progress?: { readonly stages: readonly { readonly tasks?: number; readonly done?: number }[] };
  readonly checkpoint?: { readonly kept: { readonly id: string } };
}

/** One key is set. A zero is left out. */
export interface WireType {
  readonly decimal?: { readonly precision?: number; readonly scale?: number };
  readonly months?: { readonly from?: number; readonly to?: number };
  readonly micros?: WireType["months"];
  readonly array?: { readonly type: WireType };
  readonly map?: { readonly key: WireType; readonly value: WireType };
  readonly struct?: { readonly fields: readonly { readonly name?: string; readonly type: WireType }[] };
}

export interface Thrown {
  readonly classes: readonly string[];
  readonly message?: string;
  readonly condition?: {
    readonly name?: string;
    readonly contexts: readonly { readonly start?: number; readonly fragment?: string }[];
  };
}

/** The messages that firn reads. */
export interface Replies {
  readonly Empty: object;
  readonly ExecuteReply: ExecuteReply;
  readonly AnalyzeReply: {
    readonly schema?: { readonly type: WireType };
    readonly serverSession?: string;
  } & Partial<Record<"explain" | "version", { readonly text: string }>>;
  readonly ErrorReply: { readonly errors: readonly Thrown[] };
  readonly Status: {
    readonly details: readonly { readonly info?: { readonly reason?: string; readonly metadata: readonly Pair[] } }[];
  };
}

/** Each method takes the message of its own name. */
export const METHODS = {
  ExecutePlan: "ExecuteReply",
  ReattachExecute: "ExecuteReply",
  AnalyzePlan: "AnalyzeReply",
  FetchErrorDetails: "ErrorReply",
  Config: "Empty",
  Interrupt: "Empty",
  ReleaseExecute: "Empty",
  ReleaseSession: "Empty",
} as const;

export type Method = keyof typeof METHODS;

const { root } = protobuf.parse(MESSAGES, { keepCase: true });

export function encode(method: Method, request: object): Buffer {
  return Buffer.from(root.lookupType(method).encode(request).finish());
}

export function decode<Name extends keyof Replies>(name: Name, bytes: Uint8Array): Replies[Name] {
  const type = root.lookupType(name);
  return type.toObject(type.decode(bytes), { longs: Number, arrays: true }) as Replies[Name];
}

export function query(text: string): Relation {
  return { sql: { query: text } };
}

export function pairs(record: Readonly<Record<string, string | undefined>>): Pair[] {
  return Object.entries(record).flatMap(([key, value]) => (value === undefined ? [] : { key, value }));
}
