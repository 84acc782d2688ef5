import { readFileSync } from 'node:fs';
import { CLI, type Started, startServer } from '../support/processes.js';

export const ADMIN_TOKEN = 'the-administrator-of-the-benchmark';

/** Linux counts a process's time in hundredths of a second, whatever its clock. */
const TICKS_A_SECOND = 100;

export function serve(store: string, port = '0'): Promise<Started> {
  const args = [CLI, '--store', store, 'serve', '--port', port];
  return startServer(args, { DOMAINSET_ADMIN_TOKEN: ADMIN_TOKEN });
}

/** Of all its threads. */
export function cpuSecondsOf({ pid }: Started): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]?.split(' ') ?? [];
  return (Number(fields[11]) + Number(fields[12])) / TICKS_A_SECOND;
}

export function residentBytesOf({ pid }: Started, field: 'VmRSS' | 'VmHWM' = 'VmRSS'): number {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1]) * 1024;
}
