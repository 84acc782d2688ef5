import type { CommandUnknownOpts } from '@commander-js/extra-typings';
import { UsageError } from './exit.js';

/** Matches the placeholders, such as <file>, of options and arguments that take a path. */
const PATH = /[<[](file|folder|dir|path|source|backup|checkpoint)(\.\.\.)?[>\]]/i;
const ADDRESS = /^\s*[a-z][a-z\d+.-]+:\/\//i;

/** A URL given in place of a path would become a file name, including any password in it. */
export function refuseAddressesAsPaths(command: CommandUnknownOpts): void {
  const args: unknown[] = command.processedArgs;
  const given = [
    ...command.options.map((each) => [each.flags, command.getOptionValue(each.attributeName())]),
    ...command.registeredArguments.map((each, index) => [`<${each.name()}>`, args[index]]),
  ] as [usage: string, value: unknown][];
  for (const [usage, value] of given) {
    if (!PATH.test(usage) || ![value].flat().some((each) => ADDRESS.test(String(each)))) continue;
    const remedy = "Name one on this machine. A store's address goes in --store.";
    throw new UsageError(`${usage} takes a path, and this is an address. ${remedy}`);
  }
  if (command.parent) refuseAddressesAsPaths(command.parent);
}

/** A usage error may echo a misplaced argument, which may be a URL with a password. */
export function withoutPasswords(message: string): string {
  return message.replace(/:\/\/[^\s:/@]*:\S*@/g, '://…@');
}
