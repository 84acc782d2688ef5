const SECONDS_PER_UNIT: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86_400 };

/** Reads `90`, `90s`, `5m`, `2h` or `1d` as seconds. */
export function parseSeconds(text: string): number | undefined {
  const [, count, unit = 's'] = /^(\d{1,9})\s*([smhd])?$/.exec(text.toLowerCase()) ?? [];
  return count === undefined ? undefined : Number(count) * (SECONDS_PER_UNIT[unit] ?? 1);
}
