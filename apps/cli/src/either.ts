import { quote } from '@domainset/domain';
import { UsageError } from './exit.js';

/** What was given as an argument or as an option, which must not disagree. */
export function either(name: string, argument?: string, option?: string): string | undefined {
  if (argument === undefined || option === undefined || argument === option)
    return argument ?? option;
  throw new UsageError(
    `The ${name} is given as both ${quote(argument)} and ${quote(option)}. Keep one.`,
  );
}
