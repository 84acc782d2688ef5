import {
  type Command,
  InvalidArgumentError,
  Option,
  type OptionValues,
} from '@commander-js/extra-typings';
import {
  type Amount,
  type DomainSpec,
  FALLBACKS,
  GUARDS,
  isRefusal,
  MODES,
  orThrow,
  type SettingsChange,
} from '@domainset/domain';
import { overlaid, type Overlay, readPoolCount } from '@domainset/text';
import { seconds, type Verb } from '../../options.js';

export interface DomainOptions extends Overlay {
  readonly minFree?: Amount;
}

export interface SettingOptions extends Pick<SettingsChange, 'fallback' | 'mode' | 'guard'> {
  /** Commander turns a null into an empty string. */
  readonly patience?: number | 'none';
}

export function withDomainOptions<Args extends unknown[], Options extends OptionValues>(
  verb: Command<Args, Options>,
): Verb<Args, Options & DomainOptions> {
  return verb
    .option('--min-free <amount>', 'the watermark of every domain')
    .option(
      '--system-reserve <[domain=]amount>',
      'left to the system on every domain, or on one; repeatable',
      reserves,
    )
    .option(
      '--huge-pages <[domain/]size=count>',
      'a pool on every domain (2MiB=1024), or on one (0/1GiB=8); repeatable',
      poolCounts,
    ) as unknown as Verb<Args, Options & DomainOptions>;
}

export function domainsWith(domains: readonly DomainSpec[], options: DomainOptions): DomainSpec[] {
  return orThrow(overlaid(domains, options)).map((domain) => ({
    ...domain,
    minFree: options.minFree ?? domain.minFree,
  }));
}

export function withSettings<Args extends unknown[], Options extends OptionValues>(
  verb: Command<Args, Options>,
): Verb<Args, Options & SettingOptions> {
  return verb
    .addOption(
      new Option('--fallback <order>', 'where pages spill: as on FreeBSD, or as on Linux').choices(
        FALLBACKS,
      ),
    )
    .option(
      '--patience <duration>',
      'after this long, memory is kept for the oldest waiter; or "none"',
      (text) => (text.toLowerCase() === 'none' ? 'none' : seconds(text)),
    )
    .addOption(
      new Option('--mode <mode>', 'what its agent does about a workload that does not fit').choices(
        MODES,
      ),
    )
    .addOption(
      new Option('--guard <level>', 'what its agent may do as memory runs out').choices(GUARDS),
    ) as unknown as Verb<Args, Options & SettingOptions>;
}

export function settingsOf({ fallback, patience, mode, guard }: SettingOptions): SettingsChange {
  return { fallback, patience: patience === 'none' ? null : patience, mode, guard };
}

function reserves(text: string, earlier: Overlay['systemReserve'] = []): Overlay['systemReserve'] {
  const given = text.split(/,(?=\s*\d+\s*=)/).map((pair) => {
    const [, domain, amount = pair] = /^\s*(\d{1,9})\s*=(.*)$/.exec(pair) ?? [];
    const value = /^(?:none|0)$/i.test(amount.trim()) ? '0B' : amount;
    return { domain: domain === undefined ? undefined : Number(domain), value };
  });
  return [...earlier, ...given];
}

function poolCounts(text: string, earlier: Overlay['hugePages'] = []): Overlay['hugePages'] {
  const given = text.split(',').map((pair) => {
    const [, key, count] = /^([^=]+)=(.+)$/.exec(pair) ?? [];
    if (key === undefined || count === undefined) {
      throw new InvalidArgumentError('Give a size and a count, such as 2MiB=1024 or 0/1GiB=8.');
    }
    const pool = readPoolCount(key, count);
    if (isRefusal(pool)) throw new InvalidArgumentError(pool.message);
    return pool;
  });
  return [...earlier, ...given];
}
