import { Option } from '@commander-js/extra-typings';
import { UsageError } from '../../exit.js';
import { verb, type Verbs } from '../../options.js';
import type { Session } from '../../session.js';
import { type Slot, slotAfter } from './candidates.js';
import { SCRIPTS } from './scripts.js';

const POLICY_WORDS = ['first-touch', 'fixed', 'interleave', 'prefer', 'round-robin'];

export const completionVerb: Verbs = (program, session) => {
  const command = verb(program, 'completion', 'print the completion script for bash, zsh or fish', [
    'completion bash > ~/.local/share/bash-completion/completions/domainset',
    'completion fish > ~/.config/fish/completions/domainset.fish',
  ]);
  command
    .argument('<shell...>', 'bash, zsh or fish')
    .usage('<shell>')
    .addOption(new Option('--words', 'list what can follow the given words').hideHelp())
    .action(async (words, options) => {
      if (options.words && command.parent) {
        const current = words.at(-1) ?? '';
        const slot = slotAfter(command.parent, words.slice(0, -1), current);
        const all = new Set([...slot.words, ...(await namesFor(session, slot))]);
        return session.output.print([...all].filter((each) => each.startsWith(current)).join('\n'));
      }
      const [, script] = Object.entries(SCRIPTS).find(([name]) => name === words.join()) ?? [];
      if (script === undefined) throw new UsageError('Name one shell: bash, zsh or fish.');
      return session.show({ script }, () => script);
    });
};

async function namesFor(session: Session, { kind, typed }: Slot): Promise<string[]> {
  // Names are read from the default store, which is the wrong one if the line names another.
  if (typed.has('store') || typed.has('server')) return [];
  const filter = { host: typed.get('host'), tenant: typed.get('tenant') };
  switch (kind) {
    case 'domainset':
      return POLICY_WORDS;
    case 'host':
      return (await session.ask('hosts', {})).map(({ host }) => host);
    case 'tenant':
      return (await session.ask('tenants', { host: filter.host })).map(({ tenant }) => tenant);
    case 'thread':
      return (await session.ask('threads', filter)).items.map(({ thread }) => thread);
    case 'object':
      return (await session.ask('objects', filter)).items.map(({ object }) => object);
    case 'allocation': {
      const lists = [await session.ask('allocations', filter), await session.ask('queue', filter)];
      return lists.flatMap(({ items }) => items.map(({ allocation }) => allocation));
    }
    default:
      return [];
  }
}
