import { type Command, Option, type OptionValues } from '@commander-js/extra-typings';
import { CHOICES, type Terms } from '@domainset/domain';
import { type Verb, wholeNumber } from './options.js';

export interface TermOptions extends Terms {
  readonly from?: string;
}

/** Adds the options that say what a request needs, beside or in place of its size. */
export function withTerms<Args extends unknown[], Options extends OptionValues>(
  verb: Command<Args, Options>,
): Verb<Args, Options & TermOptions> {
  return verb
    .addOption(
      new Option(
        '--from <file>',
        'in place of a size: what a libvirt XML or Proxmox guest needs',
      ).conflicts(['hugePages', 'object', 'offset']),
    )
    .option('--domainset <set>', "its own domainset, within the tenant's")
    .option('--huge-pages <size>', 'take only huge pages of this size, such as 2MiB or 1GiB')
    .option('--cells <count>', 'split it evenly, each part whole on another domain', wholeNumber)
    .addOption(
      new Option(
        '--choose <how>',
        'put cells on the emptiest domains (the default), or the fullest',
      ).choices(CHOICES),
    ) as unknown as Verb<Args, Options & TermOptions>;
}
