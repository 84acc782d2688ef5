import { parseWhen } from './parse-when.js';

/** A Tuesday, two days after Berlin's clocks went forward. */
const NOW = '2026-03-31T10:20:30.400+02:00';

function read(text: string, zone = 'Europe/Berlin', now = NOW) {
  return parseWhen(text, { now: Date.parse(now), zone });
}

const instant = (text: string) => ({ time: new Date(text).toISOString() });

describe('parseWhen', () => {
  it.each(['12', ' 12\n', '#12'])('reads %j as a revision', async (text) => {
    expect(await read(text)).toEqual({ revision: 12 });
  });

  it.each([
    ['2026-03-01T14:00:00.123Z', '2026-03-01T14:00:00.123Z'],
    ['2026-03-01t14:00z', '2026-03-01T14:00Z'],
    ['2026-03-01T14:00', '2026-03-01T14:00+01:00'],
    ['2026-03-01  14:00:05,5', '2026-03-01T14:00:05.500+01:00'],
    ['2026-03-01T14:00:00.123456789-05:00', '2026-03-01T14:00:00.123-05:00'],
    ['2026-03-01 14:00:00 +0530', '2026-03-01T14:00+05:30'],
    ['2026-03-01 14:00:00+01', '2026-03-01T14:00+01:00'],
    ['2026-03-01 14:00 GMT\u22123:30', '2026-03-01T14:00-03:30'],
    ['2026-03-01 14:00 utc', '2026-03-01T14:00Z'],
    ['2026-03-01 14:00 America/New_York', '2026-03-01T14:00-05:00'],
    ['2026-03-01 9:05', '2026-03-01T09:05+01:00'],
    ['2026-03-01 2pm', '2026-03-01T14:00+01:00'],
    ['2026-03-01T24:00', '2026-03-02T00:00+01:00'],
    ['20260301T140000Z', '2026-03-01T14:00Z'],
    ['2026-03-01', '2026-03-01T00:00+01:00'],
    ['2026-03-01 UTC', '2026-03-01T00:00Z'],
    ['2026-03', '2026-03-01T00:00+01:00'],
    ['2026/03/01', '2026-03-01T00:00+01:00'],
    ['Sun Mar  1 14:00:00 PST 2026', '2026-03-01T14:00-08:00'],
    ['Sun, 01 Mar 2026 14:00:00 +0000', '2026-03-01T14:00Z'],
    ['March 1, 2026 2:00\u202fPM', '2026-03-01T14:00+01:00'],
    ['25/3/2026 14:00', '2026-03-25T14:00+01:00'],
    ['3/25/26', '2026-03-25T00:00+01:00'],
    ['25.12.1999', '1999-12-25T00:00+01:00'],
    ['25.12.99', '1999-12-25T00:00+01:00'],
    ['25/12', '2025-12-25T00:00+01:00'],
    ['3/3/2026', '2026-03-03T00:00+01:00'],
    ['1772546709', '2026-03-03T14:05:09Z'],
    ['1772546709.25', '2026-03-03T14:05:09.250Z'],
    ['1772546709250', '2026-03-03T14:05:09.250Z'],
    ['1772546709250999', '2026-03-03T14:05:09.250Z'],
    ['1772546709250999999', '2026-03-03T14:05:09.250Z'],
    ['1.77254670925e+09', '2026-03-03T14:05:09.250Z'],
    ['from=1772546709250', '2026-03-03T14:05:09.250Z'],
    ['@86400', '1970-01-02T00:00Z'],
    ['@0', '1970-01-01T00:00Z'],
    ['@2026030314', '2034-03-15T10:11:54Z'],
    ['20260303140509', '2026-03-03T14:05:09+01:00'],
    ['[Tue Mar  3 14:05:09 2026]', '2026-03-03T14:05:09+01:00'],
    ['Mon Mar  3 14:05:09 2025', '2025-03-03T14:05:09+01:00'],
    ['Mon Mar  3 02:05:09 PM UTC 2025', '2025-03-03T14:05:09Z'],
    ['[Mar13 14:05]', '2026-03-13T14:05+01:00'],
    ['Mar 03 14:05:09.05', '2026-03-03T14:05:09.050+01:00'],
    ['Tue 2026-03-03 14:05:09 UTC', '2026-03-03T14:05:09Z'],
    ['time="2026-03-03T14:05:09Z"', '2026-03-03T14:05:09Z'],
    ['W0302 14:05:09.451907', '2026-03-02T14:05:09.451+01:00'],
    ['E1203 14:05:09.451207    812 kubelet.go:45]', '2025-12-03T14:05:09.451+01:00'],
    ['I20240302 14:05:09.000000 UTC', '2024-03-02T14:05:09Z'],
    ['2026-03-03 14:05:09.1239 +0800 CST m=+812.004417206', '2026-03-03T14:05:09.123+08:00'],
    ['2026-03-03 14:05:09 -0300 -03', '2026-03-03T14:05:09-03:00'],
    ['2026/03/02 14:05:09.123456', '2026-03-02T14:05:09.123+01:00'],
    ['Tue Mar 03 2026 14:05:09 GMT+0900 (Japan Standard Time)', '2026-03-03T14:05:09+09:00'],
    ['Mar 3, 2026 @ 14:05:09.123', '2026-03-03T14:05:09.123+01:00'],
    ['[02/Mar/2026:14:05:09 -0700]', '2026-03-02T14:05:09-07:00'],
    ['now-1M', '2026-02-28T10:20:30.400+01:00'],
    ['now - 1y + 2h', '2025-03-31T12:20:30.400+02:00'],
    ['now-d', '2026-03-30T10:20:30.400+02:00'],
    ['now/d UTC', '2026-03-31T00:00Z'],
    ['now/d+9h', '2026-03-31T09:00+02:00'],
    ['2026-01-15||+1M/M', '2026-02-01T00:00+01:00'],
    ['now', NOW],
    ['2 hours ago', '2026-03-31T08:20:30.400+02:00'],
    ['1.5h ago', '2026-03-31T08:50:30.400+02:00'],
    ['1h30m ago', '2026-03-31T08:50:30.400+02:00'],
    ['half an hour ago', '2026-03-31T09:50:30.400+02:00'],
    ['Two Days and an hour ago', '2026-03-29T09:20:30.400+02:00'],
    ['now-5m', '2026-03-31T10:15:30.400+02:00'],
    ['3 days ago', '2026-03-28T10:20:30.400+01:00'],
    ['72 hours ago', '2026-03-28T09:20:30.400+01:00'],
    ['3 days ago at 14:00', '2026-03-28T14:00+01:00'],
    ['1 month ago', '2026-02-28T10:20:30.400+01:00'],
    ['today', '2026-03-31T00:00+02:00'],
    ['yesterday', '2026-03-30T00:00+02:00'],
    ['yesterday 14:00', '2026-03-30T14:00+02:00'],
    ['yesterday 14:00 UTC', '2026-03-30T14:00Z'],
    ['yesterday 14:00 PDT', '2026-03-30T14:00-07:00'],
    ['09:00', '2026-03-31T09:00+02:00'],
    ['14:00', '2026-03-30T14:00+02:00'],
    ['Saturday 14:00', '2026-03-28T14:00+01:00'],
    ['Wednesday', '2026-03-25T00:00+01:00'],
    ['last Tuesday', '2026-03-24T00:00+01:00'],
    ['3 April', '2025-04-03T00:00+02:00'],
    ['March', '2026-03-01T00:00+01:00'],
    ['last March', '2025-03-01T00:00+01:00'],
    ['last feb', '2026-02-01T00:00+01:00'],
    ['April', '2025-04-01T00:00+02:00'],
    ['March 2024', '2024-03-01T00:00+01:00'],
    ['last week', '2026-03-23T00:00+01:00'],
    ['last month', '2026-02-01T00:00+01:00'],
    ['this month', '2026-03-01T00:00+01:00'],
    ['last quarter', '2025-10-01T00:00+02:00'],
    ['2025-10-26 02:30 CEST', '2025-10-26T02:30+02:00'],
    ['2025-10-26 02:30 CET', '2025-10-26T02:30+01:00'],
  ])('reads %j in Berlin', async (text, expected) => {
    expect(await read(text)).toEqual(instant(expected));
  });

  it.each([
    ['yesterday', 'Pacific/Kiritimati', '2026-03-30T00:00+14:00'],
    ['yesterday', 'Pacific/Pago_Pago', '2026-03-29T00:00-11:00'],
    ['09:00', 'Asia/Kathmandu', '2026-03-31T09:00+05:45'],
    // These days have no midnight, and two.
    ['2025-09-07', 'America/Santiago', '2025-09-07T01:00-03:00'],
    ['2025-11-02', 'America/Havana', '2025-11-02T00:00-04:00'],
  ])('reads %j in %s', async (text, zone, expected) => {
    expect(await read(text, zone)).toEqual(instant(expected));
  });

  it.each([
    ['now-1d/d', '2026-03-30T00:00+02:00', '2026-03-30T23:59:59.999+02:00'],
    ['now-1w/w', '2026-03-23T00:00+01:00', '2026-03-29T23:59:59.999+02:00'],
    ['now-1M/M', '2026-02-01T00:00+01:00', '2026-02-28T23:59:59.999+01:00'],
    ['now-1Q/fQ', '2025-10-01T00:00+02:00', '2025-12-31T23:59:59.999+01:00'],
    ['now/fy', '2026-01-01T00:00+01:00', '2026-12-31T23:59:59.999+01:00'],
    ['yesterday', '2026-03-30T00:00+02:00', '2026-03-30T00:00+02:00'],
  ])('reads %j at both ends of a range', async (text, start, end) => {
    const from = { now: Date.parse(NOW), zone: 'Europe/Berlin', isEnd: true };
    expect([await read(text), await parseWhen(text, from)]).toEqual([start, end].map(instant));
  });

  it.each(['[   90.250900]', '90.250900'])('counts %j from a boot that is known', async (text) => {
    const recording = () => Promise.resolve({ boot: { id: 'a', time: '2026-03-01T00:00Z' } });
    const when = await parseWhen(text, { now: Date.parse(NOW), recording });
    expect(when).toEqual(instant('2026-03-01T00:01:30.250Z'));
  });

  it('takes a duration that ends in an hour that was skipped or repeated', async () => {
    const skipped = await read('1 day ago', undefined, '2026-03-30T02:30+02:00');
    expect(skipped).toEqual(instant('2026-03-29T03:30+02:00'));
    const repeated = await read('1 hour ago', undefined, '2025-10-26T02:30+01:00');
    expect(repeated).toEqual(instant('2025-10-26T02:30+02:00'));
  });

  it.each([
    ['03/04/2026', /3 April 2026 or 4 March 2026\. Write 2026-04-03 or 2026-03-04/],
    ['1.2. 14:00', /1 February 2026 or 2 January 2026/],
    ['26-03-01', /26 March 2001 or 1 March 2026/],
    ['2025-10-26 02:30', /twice.*2025-10-26T02:30:00\+02:00 or 2025-10-26T02:30:00\+01:00/],
    ['[811942.310200]', /since a boot whose time is not known/],
    ['2026030314', /2026-03-03T14:00:00 or @2026030314 \(2034-03-15/],
    ['1M ago', /"1 months ago" or "1 minutes ago"/],
    ['NOW-5M', /two readings/],
    ['26 October 2:30', /twice/],
    ['2026-03-29T02:30', /never happened in Europe\/Berlin.*01:30:00\+01:00 or .*03:30:00\+02:00/],
    ['Sunday 2:30', /never happened/],
    ['2026-02-29', /not on the calendar/],
    ['2026-02-30T00:00:00.000Z', /not on the calendar/],
    ['2026-13-01', /not on the calendar/],
    ['2026-03-01T25:00', /not on the calendar/],
    ['31/4/2026', /not on the calendar/],
    ['14:00 IST', /Asia\/Kolkata or Europe\/Dublin/],
    ['14:00 Europe/Atlantis', /"Europe\/Atlantis" is not a known zone/],
    ['14:00 +25:00', /not a known zone/],
  ])('refuses %j, and says why', async (text, message) => {
    expect(await read(text)).toEqual({
      ok: false,
      code: 'EINVAL',
      message: expect.stringMatching(message),
    });
  });

  it.each([
    '',
    '-1',
    'soon',
    'now/x',
    'now+999999999y',
    '2 hours',
    '2 hors ago',
    'not yesterday',
    'yesterday 25:00',
    '30 February',
    '14:00 NPT',
    'Monday to Friday',
    '1969-12-31',
    '999999999 years ago',
    'yesterday '.repeat(20),
  ])('does not guess at %j', async (text) => {
    expect(await read(text)).toMatchObject({ ok: false, code: 'EINVAL' });
  });

  it('refuses an unknown default zone', async () => {
    expect(await read('today', 'Nowhere')).toMatchObject({
      message: expect.stringMatching(/zone/),
    });
  });
});
