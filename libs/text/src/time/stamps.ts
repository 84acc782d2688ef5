import { Info } from 'luxon';

const MONTHS = Info.months('short', { locale: 'en-US' });

type Rewrite = readonly [stamp: RegExp, plain: (all: string, ...parts: string[]) => string];

/** In order, since one stamp may need several. */
const REWRITES: readonly Rewrite[] = [
  // klog: E0303 14:05:09.451207  812 kubelet.go:45]
  [
    /^[IWEF](\d{4})?(0[1-9]|1[0-2])(\d\d) (\d\d:\d\d:[\d.]+)(?: \d+ \S+:\d+)?/,
    (_, year = '', month, day, clock) => `${day} ${MONTHS[Number(month) - 1]} ${year} ${clock}`,
  ],
  // Go's monotonic reading, and the name that Go and JavaScript put after an offset.
  [/ m=[+-][\d.]+$/, () => ''],
  [/([+-]\d{4}) (?:[A-Za-z]{1,5}|[+-]\d{2,4}|\([\w +:-]+\))$/, (_, offset) => offset],
  // Kibana: Mar 3, 2026 @ 14:05:09.123
  [/ @ /, () => ' '],
  // Web servers: 03/Mar/2026:14:05:09
  [/^(\d\d)\/([a-z]{3})\/(\d{4}):/i, (_, day, month, year) => `${day} ${month} ${year} `],
  // dmesg --human: Mar13 14:05
  [/^([a-z]{3})(\d\d) /i, (_, month, day) => `${month} ${day} `],
  // systemd: Tue 2026-03-03 14:05:09
  [/^(?:mon|tue|wed|thu|fri|sat|sun) (?=\d{4}-)/i, () => ''],
  // date, and dmesg --ctime, put the year last.
  [/^(.+) (\d\d:\d\d:[\d.]+(?: [a-z]+)*) (\d{4})$/i, (_, day, at, year) => `${day} ${year} ${at}`],
  [/(?<=:\d\d:\d\d)[.,](\d+)/, (_, fraction) => `.${fraction.padEnd(3, '0').slice(0, 3)}`],
];

/** Rewrites the stamps of logs and dashboards as people would write them. */
export function withPlainStamp(text: string): string {
  return REWRITES.reduce((rest, [stamp, plain]) => rest.replace(stamp, plain), text);
}
