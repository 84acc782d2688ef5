import type { CommandUnknownOpts, Option } from '@commander-js/extra-typings';

/** What can stand at the cursor: fixed words, or the name of something in the store. */
export interface Slot {
  readonly words: readonly string[];
  readonly kind?: string;
  /** The values typed so far, by the name of their argument or option. */
  readonly typed: ReadonlyMap<string, string>;
}

/** Walks the words before the cursor down the tree of verbs. */
export function slotAfter(
  program: CommandUnknownOpts,
  before: readonly string[],
  current: string,
): Slot {
  const typed = new Map<string, string>();
  let command = program;
  let position = 0;
  let awaiting: Option | undefined;
  for (const word of before) {
    const verb = command.commands.find((each) => each.name() === word);
    if (awaiting) {
      typed.set(awaiting.name(), word);
      awaiting = undefined;
    } else if (word.startsWith('-')) {
      awaiting = optionsOf(command).find((o) => o.required && [o.long, o.short].includes(word));
    } else if (verb) {
      command = verb;
    } else {
      typed.set(command.registeredArguments[position++]?.name() ?? '', word);
    }
  }

  if (!awaiting && current.startsWith('-')) {
    return { words: [...optionsOf(command).flatMap(({ long }) => long ?? []), '--help'], typed };
  }
  const value = awaiting ?? command.registeredArguments[position];
  if (value) return { words: value.argChoices ?? [], kind: value.name(), typed };
  return { words: command.commands.map((each) => each.name()), typed };
}

function optionsOf(command: CommandUnknownOpts | null): Option[] {
  if (!command) return [];
  return [...command.options.filter(({ hidden }) => !hidden), ...optionsOf(command.parent)];
}
