import { readFileSync } from 'node:fs';

interface Process {
  readonly pid: number | undefined;
}

/** Linux counts a process's time in hundredths of a second, whatever its clock. */
const TICKS_A_SECOND = 100;

/** Of all its threads. */
export function cpuSecondsOf({ pid }: Process): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]?.split(' ') ?? [];
  return (Number(fields[11]) + Number(fields[12])) / TICKS_A_SECOND;
}

export function residentBytesOf({ pid }: Process, field: 'VmRSS' | 'VmHWM' = 'VmRSS'): number {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1]) * 1024;
}
