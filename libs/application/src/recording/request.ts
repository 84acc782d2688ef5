import {
  type Boot,
  type Footage,
  GAP_CAUSES,
  type GapCause,
  type Incident,
  INCIDENT_KINDS,
  type IncidentKind,
  isRefusal,
  jsonBytes,
  KILLERS,
  type Picture,
  type PictureChange,
  RECORDING,
  type RecordingEntry,
  refuse,
  type Victim,
  WorkloadNames,
} from '@domainset/domain';
import { GuardFinding } from '../ledger/commands/command-shapes.js';
import { expected } from '../shapes/expected.js';
import { FLAG, integer, listOf, NAME, oneOf, text } from '../shapes/rule.js';
import { DOMAIN_ID } from '../shapes/rules.js';
import {
  nested,
  Optional,
  parsedBy,
  readShape,
  Required,
  type Rule,
  schemaOf,
  type Shape,
} from '../shapes/shape.js';
import { CGROUP, CHANGE, PICTURE, WORKLOAD } from './picture-shapes.js';

/** Times are compared as text, so only one way of writing them will do. */
export const TIME = parsedBy({ type: 'string', format: 'date-time' }, (given) =>
  typeof given === 'string' && /^\d{4}-/.test(given) && new Date(given).toJSON() === given
    ? given
    : expected('a time such as "2026-03-01T14:00:00.000Z"', given),
);

class BootShape implements Boot {
  @Required(text(64, 1), "The kernel's id of the boot.") id!: string;
  @Required(TIME, 'When it was.') time!: string;
}

abstract class EntryShape {
  @Required(TIME, "The time of the sample, by the host's clock.") time!: string;
  @Required(TIME, 'When the agent began. Of two agents, the later is recorded.') run!: string;
  @Optional(FLAG, 'The agent stops after this entry.') last?: boolean;
}

class TakenShape extends EntryShape {
  @Required(oneOf(['PictureTaken']), 'A whole picture, or else PictureChanged.')
  type!: 'PictureTaken';
  @Optional(TIME, "The time of the agent's entry before, unless a gap lies between.")
  after?: string;
  @Optional(oneOf(GAP_CAUSES), 'Why a gap lies before it.') gap?: GapCause;
  @Required(nested(BootShape), 'The boot that the host is in.') boot!: Boot;
  @Required(PICTURE, 'Who holds what.') picture!: Picture;
}

class ChangedShape extends EntryShape {
  @Required(oneOf(['PictureChanged']), 'A change, or a heartbeat.') type!: 'PictureChanged';
  @Required(TIME, 'The time of the entry that it builds on.') after!: string;
  @Required(CHANGE, 'What differs. It is empty in a heartbeat.') change!: PictureChange;
}

class VictimShape implements Victim {
  @Optional(WORKLOAD, 'Its workload.') workload?: string;
  @Optional(NAME, 'Whose it was.') tenant?: string;
  @Optional(CGROUP, 'Its path from the cgroup mount.') cgroup?: string;
  @Optional(text(RECORDING.nameLength), 'The name of the process.') process?: string;
  @Optional(integer(0), 'The id of the process.') pid?: number;
}

class LaterFrameShape {
  @Required(TIME, 'The time of the frame.') time!: string;
  @Required(CHANGE, 'What differs from the frame before.') change!: PictureChange;
}

class FootageShape implements Footage {
  @Required(TIME, 'The time of the first frame.') time!: string;
  @Required(PICTURE, 'The first frame.') picture!: Picture;
  @Required(listOf(nested(LaterFrameShape), 0, RECORDING.footageFrames), 'The later frames.')
  changes!: Footage['changes'];
}

/** Each change may be within the limit while their sum is not, so every frame is checked too. */
const FOOTAGE = parsedBy(schemaOf(FootageShape), (given) => {
  const footage = readShape(FootageShape, given);
  if (isRefusal(footage)) return footage;
  const names = new WorkloadNames(footage.picture);
  for (const { time, change } of footage.changes) {
    if (names.countAfter(change) > RECORDING.workloadRows) {
      const fault = `the frame of ${time} has over ${RECORDING.workloadRows} workloads.`;
      return refuse('E2BIG', `${fault} Name only the largest.`);
    }
    names.apply(change);
  }
  return footage;
});

class IncidentShape implements Incident {
  @Required(oneOf(INCIDENT_KINDS), 'What happened.') kind!: IncidentKind;
  @Required(TIME, "When, by the host's clock.") time!: string;
  @Optional(DOMAIN_ID, 'The domain that ran out.') domain?: number;
  @Optional(integer(1), 'The page size of the huge pool that ran out, in bytes.') pool?: number;
  @Optional(nested(VictimShape), 'What was killed or held up.') victim?: Victim;
  @Optional(oneOf(KILLERS), 'The daemon that killed, if it was not the kernel.')
  killer?: Incident['killer'];
  @Optional(TIME, 'The time of the incident that it is an echo of.') follows?: string;
  @Optional(nested(GuardFinding), 'For a forecast or a rescue, its figures.') guard?: GuardFinding;
  @Optional(text(RECORDING.reportLength), 'What the kernel logged.') report?: string;
  @Optional(FOOTAGE, 'The last minutes, at fine grain.') footage?: Footage;
}

const ENTRY = oneRecord<RecordingEntry>(
  { oneOf: [schemaOf(TakenShape), schemaOf(ChangedShape)] },
  (given) =>
    (given as Partial<RecordingEntry> | null)?.type === 'PictureChanged'
      ? ChangedShape
      : TakenShape,
);
const INCIDENT = oneRecord<Incident>(schemaOf(IncidentShape), () => IncidentShape);

/** What an agent sends of its host. Sending it again stores nothing twice. */
export class RecordRequest {
  @Required(NAME, 'The name of the host, which must be registered.') host!: string;
  @Optional(listOf(ENTRY, 0, RECORDING.entriesPerRequest), 'Pictures and changes, oldest first.')
  entries?: readonly RecordingEntry[];
  @Optional(listOf(INCIDENT, 0, RECORDING.incidentsPerRequest), 'Incidents, oldest first.')
  incidents?: readonly Incident[];
  @Optional(integer(1, 3_660), `How long pictures are kept; ${RECORDING.keptDays} days by default.`)
  keptDays?: number;
}

/** A shape that is stored whole, and so has a limit on its bytes. */
function oneRecord<Value extends object>(
  schema: Rule['schema'],
  shapeOf: (given: unknown) => Shape<Value>,
): Rule<Value> {
  return parsedBy(schema, (given) => {
    const value = readShape(shapeOf(given), given);
    if (isRefusal(value) || jsonBytes(value) <= RECORDING.entryBytes) return value;
    return refuse(
      'E2BIG',
      `it takes over ${RECORDING.entryBytes / 1024} KiB. Name fewer workloads in it.`,
    );
  });
}
