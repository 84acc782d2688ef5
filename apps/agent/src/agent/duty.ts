import type { HostView } from '@domainset/application';
import type { Picture } from '@domainset/domain';
import type { Sample } from '@domainset/machine';
import type { Books } from './mirror.js';

/** Something that an agent does on its machine besides recording it. */
export interface Duty {
  /** Comes first in each pass that reaches the ledger. Gives the view that it acted on. */
  enforce?(view: HostView): Promise<HostView>;
  /** Cgroups that it knows to be a tenant's, whatever the rules say, and their use. */
  sample?(): Sample;
  /** Comes after the pass's report. */
  reclaim?(books: Books, picture: Picture): Promise<void>;
  /** Runs beside the passes, whether or not the ledger answers, until the signal. */
  serve?(signal: AbortSignal): Promise<void>;
}
