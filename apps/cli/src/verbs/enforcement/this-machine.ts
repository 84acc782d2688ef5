import { Machine } from '@domainset/machine';

/** In a file of its own, so that a verb loads the machine's code only if no host is named. */
export function thisMachine(): string {
  return new Machine().name;
}
