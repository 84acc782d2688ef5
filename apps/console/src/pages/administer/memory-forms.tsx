import { type ReactNode, useState } from 'react';
import type { Command } from '@domainset/domain';
import { useAnswers } from '../../service/answers.js';
import { Checkbox, Field } from '../../ui/field.js';
import { Change } from './change.js';
import { SubjectFields, useSubject } from './subject.js';
import { useValues } from './values.js';

const MOST_OFFERED = 200;

export function Allocate(): ReactNode {
  const subject = useSubject();
  const { host, tenant } = subject;
  const [{ size = '', cpu, ...names }, bind] = useValues<
    'size' | 'allocation' | 'thread' | 'object' | 'cpu'
  >();
  const [wait, setWait] = useState(false);
  const command: Command = {
    type: 'Allocate',
    host,
    tenant,
    size,
    ...names,
    cpu: cpu === undefined ? undefined : Number(cpu),
    wait: wait || undefined,
  };
  return (
    <Change verb="Allocate it" inputs={command} compose={() => ({ command })}>
      <div className="fields">
        <SubjectFields {...subject} />
        <Field label="Size" required placeholder="such as 4GiB" {...bind('size')} />
        <Field label="Name" placeholder="generated" {...bind('allocation')} />
        <Field label="Thread" placeholder="main" {...bind('thread')} />
        <Field label="Object" placeholder="anonymous" {...bind('object')} />
        <Field label="CPU" type="number" min={0} placeholder="the thread's" {...bind('cpu')} />
      </div>
      <Checkbox label="Wait if it does not fit now" value={wait} onChange={setWait} />
    </Change>
  );
}

export function Free(): ReactNode {
  const subject = useSubject();
  const { host, tenant, partition } = subject;
  const [{ allocation = '', ...range }, bind] = useValues<'allocation' | 'offset' | 'size'>();
  const { data: offered = [] } = useAnswers(
    ['requests', host, tenant],
    async (ask) => {
      const input = { host, tenant, limit: MOST_OFFERED };
      const [granted, queued] = await Promise.all([ask('allocations', input), ask('queue', input)]);
      return [...granted.items, ...queued.items].map((each) => each.allocation);
    },
    { enabled: partition !== undefined },
  );
  const command: Command = { type: 'Free', host, tenant, allocation, ...range };
  return (
    <Change verb="Free it" inputs={command} compose={() => ({ command })}>
      <div className="fields">
        <SubjectFields {...subject} />
        <Field label="Allocation" required suggestions={offered} {...bind('allocation')} />
        <Field label="From offset" placeholder="its start" {...bind('offset')} />
        <Field label="Size" placeholder="all of it" {...bind('size')} />
      </div>
    </Change>
  );
}
