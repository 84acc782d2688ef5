// The fields of ttrpc's and NRI's messages that we use. A decoder passes over all others.
import protobuf from 'protobufjs';

const { root } = protobuf.parse(`
  syntax = "proto3";

  message Request { string service = 1; string method = 2; bytes payload = 3; }
  message Response { Status status = 1; bytes payload = 2; }
  message Status { int32 code = 1; string message = 2; }

  message Registration { string name = 1; string index = 2; }
  message Subscription { int32 events = 2; }
  message Inventory { repeated Pod pods = 1; repeated Container containers = 2; bool more = 3; }
  message Receipt { bool more = 2; }
  message Creation { Pod pod = 1; Container container = 2; }
  message StateChange { int32 event = 1; Pod pod = 2; }

  message Pod {
    string id = 1;
    string name = 2;
    string uid = 3;
    string namespace = 4;
    map<string, string> annotations = 6;
    LinuxPod linux = 8;
    uint32 pid = 9;
  }
  message LinuxPod { string cgroup_parent = 3; }
  message Container { string pod_id = 2; LinuxContainer linux = 11; }
  message LinuxContainer { Resources resources = 3; }
  message Resources { Cpuset cpu = 2; }
  message Cpuset { string cpus = 6; string mems = 7; }
`);

export const EVENTS = { stopPod: 2, removePod: 3, createContainer: 4, updatedContainer: 9 };

export interface Pod {
  /** That of its sandbox, which may be made again for the same pod. */
  readonly id?: string;
  readonly name?: string;
  readonly uid?: string;
  readonly namespace?: string;
  readonly annotations?: Readonly<Record<string, string>>;
  readonly linux?: { readonly cgroupParent?: string };
  /** Absent once it has stopped. */
  readonly pid?: number;
}

export interface Container {
  readonly podId?: string;
  readonly linux?: {
    readonly resources?: { readonly cpu?: { readonly cpus?: string; readonly mems?: string } };
  };
}

export interface Status {
  readonly code?: number;
  readonly message?: string;
}

/** Protobuf leaves out a field that is empty, so each may be absent. */
interface Messages {
  Request: { service?: string; method?: string; payload?: Uint8Array };
  Response: { status?: Status; payload?: Uint8Array };
  Registration: { name?: string; index?: string };
  Subscription: { events?: number };
  Inventory: { pods?: readonly Pod[]; containers?: readonly Container[]; more?: boolean };
  Receipt: { more?: boolean };
  Creation: { pod?: Pod; container?: Container };
  StateChange: { event?: number; pod?: Pod };
}

export function encode<Name extends keyof Messages>(name: Name, message: Messages[Name]): Buffer {
  return Buffer.from(root.lookupType(name).encode(message).finish());
}

export function decode<Name extends keyof Messages>(name: Name, bytes: Uint8Array): Messages[Name] {
  const type = root.lookupType(name);
  return type.toObject(type.decode(bytes));
}
