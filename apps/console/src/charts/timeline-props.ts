import type { HostView } from '@domainset/application';
import type { SetParameter } from '../moment/draft.js';

export interface TimelineProps {
  readonly host: string;
  /** What dragging does here. */
  readonly prompt: string;
  readonly at: string | undefined;
  /** The host at that moment or, while it loads, at the one before. */
  readonly shown: Pick<HostView, 'revision' | 'time'> | undefined;
  readonly onChange: SetParameter;
}
