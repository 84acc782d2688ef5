import { concernsOf } from '@domainset/analysis';
import { describeGap } from '@domainset/client';
import type { Gap, Picture } from '@domainset/domain';
import { paragraphs, plain, style } from '../../render/text.js';
import { formatTime } from '../../render/time.js';
import type { Session } from '../../session.js';
import { Screen } from '../debugging/screen.js';
import { bullet } from './fit.js';
import { renderPicture, type Viewport } from './render-picture.js';

/** The heading, the footer and the blank line beside each. */
const MARGIN_LINES = 4;

export interface Frame {
  readonly host: string;
  /** The time in the recording. Absent for a live frame. */
  readonly at?: string;
  readonly gap?: Gap;
  readonly isPasted?: boolean;
  readonly picture?: Picture;
}

/** Where `top` gets its frames: from this machine, or from a recording. */
export interface FrameSource {
  /** Help for the keys that `next` acts on. */
  readonly keys: string;
  /** The longest that a frame stays on the screen if no key is pressed. */
  readonly refreshMs?: number;
  /** The frame that follows the keys pressed since the last call. The first call has none. */
  next(keys: readonly string[]): Frame | Promise<Frame>;
}

export async function printFrame(session: Session, source: FrameSource): Promise<void> {
  const frame = await source.next([]);
  const { picture, ...about } = frame;
  const view = { width: process.stdout.columns || Infinity, height: Infinity };
  const answer = { ...about, ...picture, concerns: picture && concernsOf(picture) };
  await session.show(answer, () => render(frame, view));
}

export async function showFrames(source: FrameSource): Promise<void> {
  // Fetch before the screen opens, so that a refusal causes no flicker.
  let frame = await source.next([]);
  const screen = new Screen();
  try {
    for (;;) {
      const { columns, rows } = process.stdout;
      const view = { width: columns || 80, height: (rows || 24) - MARGIN_LINES };
      screen.draw(render(frame, view), style.dim(source.keys));
      const keys = await screen.keys(source.refreshMs);
      if (!screen.isOpen) return;
      frame = await source.next(keys);
    }
  } finally {
    screen.close();
  }
}

function render({ host, at, gap, picture, isPasted }: Frame, { width, height }: Viewport): string {
  const heading = `${style.bold(plain(host))} ${style.dim(at ? formatTime(at) : isPasted ? 'as pasted' : 'now')}`;
  const caveat = picture ? ' This is the last picture before the gap.' : '';
  const warning = gap && style.yellow(bullet('!', describeGap(gap, formatTime) + caveat, width));
  const view = { width, height: height - (warning ? warning.split('\n').length + 1 : 0) };
  return paragraphs(heading, warning, picture && renderPicture(picture, concernsOf(picture), view));
}
