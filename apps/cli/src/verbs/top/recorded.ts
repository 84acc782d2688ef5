import type { RecordedPicture } from '@domainset/application';
import type { Session } from '../../session.js';
import type { FrameSource } from './frames.js';

const STEP_KEYS = '← → step, ↑ ↓ by a minute, PgUp PgDn by an hour, Home, End, q to quit';

const JUMPS_MS: Readonly<Record<string, number>> = {
  up: -60_000,
  down: 60_000,
  pageup: -3_600_000,
  pagedown: 3_600_000,
};
const BEFORE_ANY_RECORDING = '2000-01-01T00:00:00Z';

/** Frames of a host's recording, starting at a time or else at its last picture. */
export function recorded(session: Session, host: string, start?: string): FrameSource {
  const ask = async (at?: string): Promise<RecordedPicture> =>
    (await session.service()).ask('picture', { host, at });

  /** Checks just before the later picture first, so that a gap is a step of its own. */
  const step = async (
    from: RecordedPicture,
    to?: string,
    later?: string,
  ): Promise<RecordedPicture> => {
    if (to === undefined) return from;
    const between = from.gap || later === undefined ? undefined : await ask(shifted(later, -1));
    return between?.gap ? between : ask(to);
  };

  const move = async (from: RecordedPicture, key: string): Promise<RecordedPicture> => {
    const { at, time, gap, previous, next } = from;
    if (key === 'left') return step(from, gap ? (time ?? previous) : previous, time);
    if (key === 'right' || key === 'space') return step(from, next, next);
    if (key === 'home') return ask((await ask(BEFORE_ANY_RECORDING)).next);
    if (key === 'end') return ask();
    const jump = JUMPS_MS[key];
    return jump === undefined ? from : ask(shifted(at, jump));
  };

  let shown: RecordedPicture | undefined;
  return {
    keys: STEP_KEYS,
    async next(keys) {
      shown ??= await ask(start);
      for (const key of keys) shown = await move(shown, key);
      return shown;
    },
  };
}

function shifted(time: string, milliseconds: number): string {
  return new Date(Date.parse(time) + milliseconds).toISOString();
}
