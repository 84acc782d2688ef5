import { join } from 'node:path';
import { callAgent } from '@domainset/agent';
import {
  type ChangeOptions,
  type ChangeResult,
  describePages,
  type MoveRequest,
  moveWorkload,
  type ResizeRequest,
  resizeWorkload,
  type WorkloadChange,
} from '@domainset/client';
import {
  addPages,
  type DomainBytes,
  domainsOf,
  formatIdList,
  LIMITS,
  nameDomains,
  orThrow,
  pagesOn,
  parseIdList,
  RefusalError,
  totalPages,
} from '@domainset/domain';
import { AGENT_SOCKET, Machine, NEGLIGIBLE_BYTES, Sampler } from '@domainset/machine';
import { EXIT, statusOf } from '../../exit.js';
import { withProgress } from '../../render/progress.js';
import { plain, style } from '../../render/text.js';
import type { Session, WriteOptions } from '../../session.js';

const MiB = 2 ** 20;
const PROGRESS_MS = 500;

interface Options extends WriteOptions {
  readonly host?: string;
  readonly timeout?: number;
  readonly root?: string;
}

type Given<Request> = Omit<Request, 'host'> & Options;

/** The machine that the command runs on, if that is the host. */
interface Place {
  readonly host: string;
  readonly machine?: Machine;
}

export async function resize(session: Session, given: Given<ResizeRequest>): Promise<void> {
  const place = placeOf(given);
  const result = await resizeWorkload(
    await session.service(),
    { ...given, host: place.host },
    optionsFor(session, place, given),
  );
  await show(session, given, result);
}

export async function move(session: Session, given: Given<MoveRequest>): Promise<void> {
  const place = placeOf(given);
  const options = optionsFor(session, place, given);
  let target: readonly number[] = [];
  const onPending: ChangeOptions['onPending'] = (pages, pageSize) => {
    target = domainsOf(pages);
    options.onPending?.(pages, pageSize);
  };
  const service = await session.service();
  const result = await whileMoving(
    session,
    place,
    given.workload,
    () => target,
    () => moveWorkload(service, { ...given, host: place.host }, { ...options, onPending }),
  );
  // The recording may not have a workload that has just started.
  const isUngranted =
    !result.ok &&
    result.code === 'ENOENT' &&
    place.machine &&
    (await heldBy(session, place, given.workload));
  if (isUngranted) return moveUngranted(session, { ...place, machine: place.machine }, given);
  if (!result.ok && result.ungranted) {
    return show(session, given, {
      ...result,
      message: `${result.message} Or run this on ${place.host} itself.`,
    });
  }
  await show(session, given, result);
}

/** The ledger has nothing to say of it, so its agent is asked directly. */
async function moveUngranted(
  session: Session,
  place: Required<Place>,
  { workload, to, dryRun }: Given<MoveRequest>,
): Promise<void> {
  const every = new Sampler(place.machine).sample().picture.domains.map(({ id }) => id);
  const domains = to === 'all' ? every : orThrow(parseIdList(to, LIMITS.domainId));
  const request = { manager: '', action: 'move', id: workload, body: formatIdList(domains) };
  const reply = dryRun
    ? {}
    : await whileMoving(
        session,
        place,
        workload,
        () => domains,
        () => callAgent(join(place.machine.root, AGENT_SOCKET), request),
      );
  if (!reply)
    throw new RefusalError(
      'EAGAIN',
      "This machine's agent does not answer. Run this as root, or start domainset-agent.",
    );
  if ('refusal' in reply || 'doubt' in reply) {
    throw new RefusalError(
      'EBUSY',
      `${workload} was not moved. ${'refusal' in reply ? reply.refusal : reply.doubt}`,
    );
  }
  const held = (await heldBy(session, place, workload)) ?? {};
  const left = domainsOf(held).filter(
    (id) => !domains.includes(id) && pagesOn(held, id) >= NEGLIGIBLE_BYTES,
  );
  const status = dryRun ? 'pending' : left.length > 0 ? 'partial' : 'done';
  if (status === 'partial') session.status = EXIT.refused;
  const lines = [
    `${workload} ${dryRun ? 'has' : 'now has'} ${describePages(held, 1)}.`,
    status === 'partial' &&
      `What is on ${nameDomains(left)} could not be moved: it is in tmpfs that no process maps, or is pinned.`,
    dryRun
      ? 'Dry run: its agent was not asked.'
      : domains.length < every.length &&
        'It has no grant, so it stays there until it restarts, or is moved to "all".',
  ];
  await session.show({ ok: true, status, held }, () =>
    lines.flatMap((line) => (line ? plain(line) : [])).join('\n'),
  );
}

function placeOf({ host, root }: Options): Place {
  const machine = new Machine(root);
  return host === undefined || !machine.checkIs(host)
    ? { host: host ?? machine.name, machine }
    : { host };
}

/** An agent that reads a store itself would else notice the change only at its next pass. */
function optionsFor(
  session: Session,
  { machine }: Place,
  { dryRun, timeout }: Options,
): ChangeOptions {
  let woken: Promise<unknown> | undefined;
  const onPending = (): void => {
    woken ??=
      machine &&
      callAgent(join(machine.root, AGENT_SOCKET), {
        manager: '',
        action: 'wake',
        id: '',
        body: '',
      });
  };
  return { dryRun, timeoutSeconds: timeout, signal: session.interruption(), onPending };
}

function whileMoving<Value>(
  session: Session,
  place: Place,
  workload: string,
  target: () => readonly number[],
  work: () => Promise<Value>,
): Promise<Value> {
  if (!process.stderr.isTTY) return work();
  return withProgress(async (onProgress) => {
    const look = async (): Promise<void> => {
      const held = (await heldBy(session, place, workload)) ?? {};
      const there = target().reduce((sum, id) => sum + pagesOn(held, id), 0);
      onProgress(Math.round(there / MiB), Math.round(totalPages(held) / MiB));
    };
    const timer = setInterval(() => void look().catch(() => undefined), PROGRESS_MS);
    return work().finally(() => clearInterval(timer));
  }, 'MiB');
}

async function heldBy(
  session: Session,
  { host, machine }: Place,
  workload: string,
): Promise<DomainBytes | undefined> {
  const { picture } = machine
    ? new Sampler(machine).sample()
    : await (await session.service()).ask('picture', { host });
  const row = picture?.workloads.find((each) => each.workload === workload);
  return row && addPages(row.bytes, row.hugeBytes);
}

async function show(
  session: Session,
  { workload, dryRun = false }: Options & { workload: string },
  result: ChangeResult,
): Promise<void> {
  if (!result.ok) {
    session.status = statusOf(result);
    return session.report(result);
  }
  session.hasWritten = !dryRun;
  if (result.status !== 'done' && !dryRun) session.status = EXIT.refused;
  await session.show(dryRun ? { ...result, dryRun } : result, () =>
    dryRun
      ? `${plain(workload)} would have ${describePages(result.target, result.pageSize)}.\n${style.dim('Dry run: nothing was written.')}`
      : plain(describe(workload, result)),
  );
}

function describe(
  workload: string,
  { status, placement, target, pageSize, obstacle = '' }: WorkloadChange,
): string {
  const [has, wanted] = [placement, target].map((pages) => describePages(pages, pageSize));
  switch (status) {
    case 'done':
      return totalPages(placement) > 0 ? `${workload} now has ${has}.` : 'Nothing to change.';
    case 'partial':
      return `${workload} now has ${wanted}, but not all of it moved. ${obstacle} That stays charged until it is gone.`;
    case 'given-up':
      return `${workload} is unchanged. ${obstacle}`;
    case 'pending':
      return `${workload} is still to get ${wanted}, and is charged ${has} meanwhile. "domainset status" shows when it is done.`;
  }
}
