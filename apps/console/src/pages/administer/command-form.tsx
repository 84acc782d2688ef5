import { type ReactNode, useState } from 'react';
import type { Topology } from '@domainset/application';
import { type Command, present, RefusalError } from '@domainset/domain';
import { useParameters } from '../../moment/address.js';
import { useNames } from '../../service/names.js';
import { useSession } from '../../service/session.js';
import { Field } from '../../ui/field.js';
import { LABELS } from '../../ui/labels.js';
import { Change } from './change.js';
import { currentValues, startsFromHost } from './current.js';
import { fieldsIn, type FormField, type Schema } from './fields.js';
import { Inputs } from './inputs.js';
import { useOffers } from './offers.js';
import { HostField, type Subject, TenantField } from './subject.js';
import type { Task } from './tasks.js';
import { TopologyField } from './topology-field.js';
import type { Compose } from './use-change.js';
import {
  commandFields,
  conflictsOf,
  type Edits,
  fieldOfKey,
  type Value,
  valuesOf,
  withEdits,
} from './values.js';

interface Props {
  readonly task: Task;
  readonly subject: Subject;
  /** Kept by the page, so that what was typed outlasts a visit to another task. */
  readonly edits: Edits;
  readonly setEdits: (change: (edits: Edits) => Edits) => void;
}

/** The form of any command, made from its declaration. */
export function CommandForm({ task, subject, edits: typed, setEdits }: Props): ReactNode {
  const { type, verb } = task;
  const declared = useSession().commands.find((each) => each.type === type);
  const schema: Schema = present(declared, type).schema;
  const fields = fieldsIn(schema);
  const offers = useOffers(subject.view, subject.tenant);
  const { tenants } = useNames();
  const current = currentValues(type, subject.view, subject.tenant);
  const [presets, dropPresets] = usePresets(fields, current);
  const edits = { ...presets, ...typed };
  const values = withEdits(current, edits);

  const edit = (key: string, value: Value): void =>
    setEdits((old) => ({ ...old, [key]: { base: current[key], ...old[key], value } }));
  const bind = (key: string): { value: string; onChange: (text: string) => void } => ({
    value: typeof values[key] === 'string' ? values[key] : '',
    onChange: (text) => edit(key, text),
  });
  const fillIn = ({ domains, pageSize, fallback }: Topology): void => {
    const found = type === 'RegisterHost' ? { domains, pageSize, fallback } : { domains };
    for (const [key, value = ''] of Object.entries(valuesOf(found))) edit(key, value);
  };

  const hasTenant = schema.properties?.['tenant'] !== undefined;
  const host = type === 'RegisterHost' ? bind('host').value.trim() : subject.host;
  const tenant = type === 'AdmitTenant' ? bind('tenant').value.trim() : subject.tenant;
  const compose: Compose = async (service) => {
    const view = startsFromHost(type) ? await service.ask('host', { host }) : undefined;
    const latest = currentValues(type, view, tenant);
    const [conflict] = conflictsOf(latest, edits);
    if (conflict !== undefined) throw changedMeanwhile(conflict);
    const given = commandFields(fields, latest, edits);
    const command = { type, host, ...(hasTenant && { tenant }), ...given } as Command;
    return { command, expectedRevision: view?.revision };
  };
  const reset = (): void => {
    setEdits(() => ({}));
    dropPresets();
  };

  return (
    <Change {...{ verb, compose }} inputs={[host, tenant, typed]} onReset={reset}>
      <div className="fields">
        {type === 'RegisterHost' ? (
          <Field label="Host" required {...bind('host')} />
        ) : (
          <HostField {...subject} />
        )}
        {type === 'AdmitTenant' ? (
          <Field label="Tenant" required suggestions={tenants} {...bind('tenant')} />
        ) : (
          hasTenant && <TenantField {...subject} />
        )}
        {fields.some(({ name }) => name === 'domains') && (
          <TopologyField
            text={bind('text').value}
            onChange={bind('text').onChange}
            onRead={fillIn}
          />
        )}
        {/* An edit must start from the host's own value, or it would be taken for a conflict. */}
        {(subject.view !== undefined || !startsFromHost(type)) && (
          <Inputs {...{ fields, values, offers }} onChange={edit} />
        )}
      </div>
    </Change>
  );
}

/** A link can fill in fields, as in `?do=settings&guard=rescue`. */
function usePresets(
  fields: readonly FormField[],
  current: ReturnType<typeof currentValues>,
): [Edits, () => void] {
  const parameters = useParameters();
  const [isDropped, setDropped] = useState(false);
  const presets = fields.flatMap(({ name }) => {
    const value = isDropped ? undefined : parameters[name];
    return value === undefined ? [] : [[name, { value, base: current[name] }] as const];
  });
  return [Object.fromEntries(presets), () => setDropped(true)];
}

function changedMeanwhile(key: string): RefusalError {
  return new RefusalError(
    'EAGAIN',
    `${LABELS[fieldOfKey(key)]}: somebody else has changed this since you began. Press Reset to start from theirs.`,
  );
}
