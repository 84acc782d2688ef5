import { type Command, Option, type OptionValues } from '@commander-js/extra-typings';
import { CHOICES, type Terms } from '@domainset/domain';
import { type Verb, wholeNumber } from './options.js';

/** Adds the options that say how a request is placed. */
export function withTerms<Args extends unknown[], Options extends OptionValues>(
  verb: Command<Args, Options>,
): Verb<Args, Options & Terms> {
  return verb
    .option('--domainset <set>', "its own domainset, within the tenant's")
    .option('--huge-pages <size>', 'take only huge pages of this size, such as 2MiB or 1GiB')
    .option('--cells <count>', 'split it evenly, each part whole on another domain', wholeNumber)
    .addOption(
      new Option('--choose <way>', 'cells go where most room is (the default), or least').choices(
        CHOICES,
      ),
    ) as unknown as Verb<Args, Options & Terms>;
}

export function termsOf({ domainset, hugePages, cells, choose }: Terms): Terms {
  return { domainset, hugePages, cells, choose };
}
