import { join } from 'node:path';
import { HOOK_TIMEOUT_SECONDS, isListening, hookConfigOf } from '@domainset/agent';
import { RefusalError } from '@domainset/domain';
import {
  AGENT_SOCKET,
  type Change,
  coverageOf,
  describeChange,
  hookProgram,
  Installation,
  Machine,
  type Connectable,
  CONNECTABLE,
  packageFile,
  readHookConfig,
  type HookConfig,
  type ManagerChanges,
} from '@domainset/machine';
import { EXIT } from '../../exit.js';
import { facts, table } from '../../render/table.js';
import { paragraphs, plain, style } from '../../render/text.js';
import type { Session } from '../../session.js';

interface HookOptions {
  readonly root?: string;
  readonly dryRun?: boolean;
}

const NO_RULES: HookConfig = { mode: 'watch', timeoutSeconds: HOOK_TIMEOUT_SECONDS, patterns: [] };

export async function install(
  session: Session,
  named: readonly Connectable[],
  { root, dryRun = false }: HookOptions,
): Promise<void> {
  const machine = new Machine(root);
  const installation = new Installation(machine, dryRun);
  const found = installation.present();
  const absent = (named.length > 0 ? named : CONNECTABLE).filter((each) => !found.includes(each));
  if (found.length === 0 || (named.length > 0 && absent.length > 0)) {
    const remedy = 'Hooks are for a machine that has one. "domainset run" needs none.';
    throw new RefusalError('ENOENT', `Found no ${absent.join(' or ')} here. ${remedy}`);
  }
  const config = await currentConfig(session, machine);
  const program = await hookProgram(machine, packageFile('deploy'));
  const results: ManagerChanges[] = [];
  for (const manager of named.length > 0 ? named : found) {
    results.push(await installation.install(manager, program, config));
  }
  const next =
    config.mode === 'watch'
      ? `Nothing is blocked until "domainset host configure ${machine.name} --mode enforce".`
      : `The mode is ${config.mode}, so the agent places what rules name. "domainset status" shows what is protected.`;
  await showResults(session, results, dryRun, next);
}

/** It does not read the ledger, since a package's upgrade must work while the store is away. */
export async function refresh(
  session: Session,
  { root, dryRun = false }: HookOptions,
): Promise<void> {
  const machine = new Machine(root);
  let built: Promise<Buffer> | undefined;
  const program = (): Promise<Buffer> => (built ??= hookProgram(machine, packageFile('deploy')));
  const config = readHookConfig(machine) ?? NO_RULES;
  const results = await new Installation(machine, dryRun).refresh(program, config);
  const ending = results.length > 0 ? 'Workloads keep running.' : 'There is no hook to refresh.';
  await showResults(session, results, dryRun, ending);
}

export async function remove(
  session: Session,
  named: readonly Connectable[],
  { root, dryRun = false }: HookOptions,
): Promise<void> {
  const installation = new Installation(new Machine(root), dryRun);
  const results = await installation.remove(named.length > 0 ? named : CONNECTABLE);
  const ending = results.length > 0 ? 'Workloads keep running.' : 'There is no hook to remove.';
  await showResults(session, results, dryRun, ending);
}

export async function status(session: Session, { root }: HookOptions): Promise<void> {
  const machine = new Machine(root);
  const installation = new Installation(machine);
  const [found, connected] = [installation.present(), installation.connected()];
  const managers = CONNECTABLE.map((manager) => ({
    manager,
    present: found.includes(manager),
    connected: connected.includes(manager),
  }));
  const { mode, patterns } = await currentConfig(session, machine);
  const { hooked, spared } = coverageOf(machine, connected.includes('systemd') ? patterns : []);
  const listening = await isListening(join(machine.root, AGENT_SOCKET));
  if (connected.length > 0 && !listening) session.status = EXIT.refused;
  const warnings = installation.warnings();
  const answer = {
    mode,
    listening,
    managers,
    hooked,
    spared: Object.fromEntries(spared),
    warnings,
  };
  await session.show(answer, () =>
    paragraphs(
      table(managers, [
        { title: 'manager', cell: ({ manager }) => manager },
        { title: 'hooks', cell: (it) => (it.connected ? 'connected' : stateOf(it.present)) },
      ]),
      facts({
        mode,
        agent: listening ? 'answers' : 'does not answer. Ask as root, or start domainset-agent.',
        services: plain(hooked.join(', ')) || 'none has a hook',
      }),
      [...spared].map(([unit, reason]) => plain(`${unit} has no hook: ${reason}.`)).join('\n'),
      warnings.map((warning) => plain(warning)).join('\n'),
    ),
  );
}

function stateOf(isPresent: boolean): string {
  return isPresent ? 'not connected' : style.dim('not on this machine');
}

/** Hooks can be installed before the ledger knows the host, as the agent keeps them in step. */
async function currentConfig(session: Session, machine: Machine): Promise<HookConfig> {
  const last = readHookConfig(machine) ?? NO_RULES;
  try {
    return hookConfigOf(await session.ask('host', { host: machine.name }), last.timeoutSeconds);
  } catch (error) {
    const isNew = error instanceof RefusalError && error.refusal.code === 'ENOENT';
    if (!isNew) await session.warn(`${(error as Error).message} The rules are those last seen.`);
    return last;
  }
}

function showResults(
  session: Session,
  results: readonly ManagerChanges[],
  dryRun: boolean,
  ending: string,
): Promise<void> {
  const render = ({ manager, changes, notes }: ManagerChanges): string => {
    const lines = [...changes.flatMap((change) => describe(change, dryRun)), ...notes];
    const body = lines.length > 0 ? lines : ['nothing to change'];
    return [style.bold(manager), ...body.map((line) => `  ${plain(line)}`.trimEnd())].join('\n');
  };
  return session.show({ ok: true, dryRun, managers: results }, () =>
    paragraphs(
      ...results.map(render),
      dryRun ? style.dim('Dry run: nothing was changed.') : ending,
    ),
  );
}

function describe(change: Change, withText: boolean): string[] {
  const text = withText && 'text' in change ? change.text?.trimEnd().split('\n') : undefined;
  return [describeChange(change), ...(text ?? []).map((line) => `    ${line}`)];
}
