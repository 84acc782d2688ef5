import type { PictureChange } from './change.js';
import type { Picture } from './picture.js';

/** One start of a machine's kernel. */
export interface Boot {
  /** Linux's `boot_id`. */
  readonly id: string;
  readonly time: string;
}

/**
 * Why nothing is known for a while: no agent ran, or it fell `silent`; the machine was booted; its
 * `clock` was stepped; or entries were `lost` to a full spool or to the cap on bytes.
 */
export const GAP_CAUSES = ['silent', 'reboot', 'clock', 'lost'] as const;

export type GapCause = (typeof GAP_CAUSES)[number];

export interface Gap {
  /** The last moment known before it. Absent before the recording's start. */
  readonly from?: string;
  /** The first moment known after it. Absent while it lasts. */
  readonly to?: string;
  /** `unrecorded` is the time before the recording's start, or what retention has dropped. */
  readonly cause: GapCause | 'unrecorded';
}

/** Times are ISO 8601 in UTC with milliseconds, by the host's clock. */
interface Timed {
  readonly time: string;
  /** When the agent that wrote it started. Of two agents on one host, the newer is recorded. */
  readonly run: string;
  /** Set on an agent's last entry. A gap follows, and another agent may take over at once. */
  readonly last?: boolean;
}

export interface PictureTaken extends Timed {
  readonly type: 'PictureTaken';
  /** The time of the agent's entry before. Absent after a gap. */
  readonly after?: string;
  readonly gap?: GapCause;
  readonly boot: Boot;
  readonly picture: Picture;
}

/** With no change it is a heartbeat: the picture still holds. */
export interface PictureChanged extends Timed {
  readonly type: 'PictureChanged';
  /** The time of the entry that it builds on. */
  readonly after: string;
  readonly change: PictureChange;
}

/** What an agent spools and sends. */
export type RecordingEntry = PictureTaken | PictureChanged;
