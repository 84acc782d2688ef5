import type { Command, HostEvent, Success } from '@domainset/domain';
import type { HostView } from '@domainset/projections';
import { Read } from '../../common/read.js';
import { ADMIN_AND_TENANT } from '../../common/roles.js';
import { parsedBy, Required } from '../../shapes/shape.js';

export interface Preview {
  readonly result: Success;
  /** Those that it would log, as far as the caller may see them. */
  readonly events: readonly HostEvent[];
  /** Absent for a host that the command adds. */
  readonly before?: HostView;
  readonly after: HostView;
}

/** A dry run that also shows the host which would result. A refusal of the command is thrown. */
export class PreviewQuery extends Read<Preview> {
  static readonly id = 'preview';
  static readonly summary = 'Show what a command would log, and the host after it';
  static readonly route = 'POST /v1/preview';
  static readonly roles = ADMIN_AND_TENANT;

  // It is validated as any command is, after the check that the caller may give it.
  @Required(parsedBy({ type: 'object' }, (given) => given), 'As for POST /v1/commands.')
  command!: Command;
}
