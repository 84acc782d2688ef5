import { formatBytes } from '@domainset/domain';

export function bytesOrNone(bytes: number | null): string {
  return bytes === null ? 'none' : formatBytes(bytes);
}

export function signedChange(from: number, to: number): string {
  return `${to > from ? '+' : ''}${formatBytes(to - from)}`;
}
