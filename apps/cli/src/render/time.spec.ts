import { parseWhen } from '../../../../libs/text/src/time/parse-when.js';
import { timeFormatter } from './time.js';

describe('a printed time', () => {
  it.each([
    ['UTC', '2026-03-01T14:00:00.000Z', '2026-03-01 14:00:00 UTC'],
    ['Europe/Berlin', '2026-07-01T14:00:00.020Z', '2026-07-01 16:00:00.020 CEST'],
    ['America/St_Johns', '2026-03-01T03:30:00.000Z', '2026-03-01 00:00:00 GMT-3:30'],
  ])('names its zone in %s', (zone, time, text) => {
    expect(timeFormatter(zone)(time)).toBe(text);
  });

  it('reads back as the same instant, from any zone and in any other', async () => {
    // The last four are in hours that Europe and North America had twice.
    const times = [
      '2026-01-15T23:59:59.999Z',
      '2026-07-15T00:00:00.000Z',
      '2025-10-26T00:30:00.000Z',
      '2025-10-26T01:30:00.000Z',
      '2025-11-02T05:30:00.001Z',
      '2025-11-02T06:30:00.100Z',
    ];
    for (const zone of Intl.supportedValuesOf('timeZone')) {
      const format = timeFormatter(zone);
      for (const time of times) {
        const text = format(time);
        expect([text, await parseWhen(text, { now: 0, zone: 'Asia/Tokyo' })]).toEqual([
          text,
          { time },
        ]);
      }
    }
  });
});
