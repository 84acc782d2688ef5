import type { HostView } from '@domainset/application';
import type { SetParameter } from '../moment/draft.js';

/** Where a timeline stands, and the means to move it. */
export interface Position {
  readonly at: string | undefined;
  /** The host at that moment or, while it loads, at the one before. */
  readonly shown: Pick<HostView, 'revision' | 'time'> | undefined;
  readonly onChange: SetParameter;
}
