import { Metadata, type status } from '@grpc/grpc-js';

/** The server names its exceptions, and their details, in a call's trailers. */
export function rpcError(code: status, details: string, trailers: Record<string, string> = {}) {
  const metadata = new Metadata();
  for (const [key, value] of Object.entries(trailers)) metadata.set(key, value);
  return Object.assign(new Error(details), { code, details, metadata });
}
