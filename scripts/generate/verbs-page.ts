import { Command, type CommandUnknownOpts as Verb } from '@commander-js/extra-typings';
import { writeVerb } from '../../apps/cli/src/options.js';
import { programFor } from '../../apps/cli/src/program.js';
import { Session } from '../../apps/cli/src/session.js';
import { definitions, literal, page } from './markdown.js';

const OF_WRITES = ['--reason', '--request-id', '--dry-run'];

export function verbsPage(): string {
  const program = programFor(new Session(() => ({})));
  const headings = [...new Set(program.commands.map((verb) => verb.helpGroup()))];
  return page(
    'Verbs and flags',
    '`domainset VERB --help` adds examples. Every verb takes these:',
    inputsOf(program),
    'A verb that is marked as a write also takes these:',
    inputsOf(writeVerb(new Command(), 'write', '', [])),
    headings.flatMap((heading) => [
      `## ${heading.replace(/:$/, '')}`,
      ...program.commands.filter((verb) => verb.helpGroup() === heading).flatMap(sections),
    ]),
  );
}

function sections(verb: Verb): string[] {
  const help = verb.createHelp();
  if (verb.parent && !help.visibleCommands(verb.parent).includes(verb)) return [];
  if (verb.commands.length > 0) return verb.commands.flatMap(sections);
  const usage = help.commandUsage(verb).replace(/^domainset | \[options\]/g, '');
  const isWrite = OF_WRITES.every((flag) => verb.options.some(({ long }) => long === flag));
  const summary = literal(verb.description()) + (isWrite ? ' (a write)' : '');
  return [`### \`${usage}\``, summary, inputsOf(verb, isWrite ? OF_WRITES : [])];
}

function inputsOf(verb: Verb, omitted: readonly string[] = []): string {
  const help = verb.createHelp();
  const described = help.visibleArguments(verb).filter(({ description }) => description);
  const options = help
    .visibleOptions(verb)
    .filter(({ long = '' }) => !['--help', ...omitted].includes(long));
  return definitions([
    ...described.map((each) => [each.name(), help.argumentDescription(each)] as const),
    ...options.map((each) => [each.flags, help.optionDescription(each)] as const),
  ]);
}
