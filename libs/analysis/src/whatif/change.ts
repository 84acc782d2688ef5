import {
  type Amount,
  type AmountsByDomain,
  type AmountsByPool,
  domainOfPool,
  type DomainSpec,
  exactBytes,
  type Host,
  hugePageSizeOf,
  MAIN_THREAD,
  orThrow,
  parsePool,
  type QuotaChange,
  RefusalError,
  type SettingsChange,
  type Step,
  toPages,
} from '@domainset/domain';
import { declareDomain } from '../plan/declare.js';

export interface Change extends QuotaChange, Pick<SettingsChange, 'fallback' | 'patience'> {
  readonly host: string;
  readonly tenant?: string;
  readonly thread?: string;
  readonly object?: string;
  readonly domainset?: string;
  readonly sizes?: AmountsByDomain;
  readonly minFree?: AmountsByDomain;
  readonly systemReserve?: AmountsByDomain;
  /** The sizes of huge pools. */
  readonly hugePages?: AmountsByPool;
}

/** One part of a change, which holds to the end of the range. */
export interface Setting {
  /** What it applies to, for messages. */
  readonly target: string;
  /** The step that makes it so. Undefined while the target does not exist. */
  impose(host: Host): Step | undefined;
  /** A recorded step that creates the target or sets the same thing, made to agree with it. */
  amend(step: Step): Step[] | undefined;
}

/** In an order in which they can be imposed: a reservation must lie in the mask, and fit. */
export function settingsOf(change: Change): Setting[] {
  const { tenant, thread, object, domainset } = change;
  const quota = quotaIn(change);
  const isAboutTenant = domainset !== undefined || Object.keys(quota).length > 0;
  if (thread !== undefined && object !== undefined)
    throw wrong('Name a thread or an object, not both.');
  if ((thread ?? object) !== undefined && domainset === undefined) {
    throw wrong('Give the domainset that the thread or object is to have.');
  }
  if (tenant === undefined) {
    if (isAboutTenant) throw wrong('Name the tenant whose domainset or quota is to change.');
    return hostSettings(change);
  }
  if (!isAboutTenant) throw wrong(`Give a domainset or a quota for ${tenant}, or leave it out.`);
  return [
    ...hostSettings(change),
    ...(domainset === undefined ? [] : [policySetting(change, tenant, domainset)]),
    ...(Object.keys(quota).length > 0 ? [quotaSetting(change, tenant, quota)] : []),
  ];
}

function wrong(message: string): RefusalError {
  return new RefusalError('EINVAL', message);
}

function quotaIn({ limit, domainLimits, reservations }: Change): QuotaChange {
  return {
    ...(limit !== undefined && { limit }),
    ...(domainLimits !== undefined && { domainLimits }),
    ...(reservations !== undefined && { reservations }),
  };
}

function quotaSetting({ host }: Change, tenant: string, quota: QuotaChange): Setting {
  return {
    target: `tenant ${tenant}`,
    impose: ({ tenants }) =>
      tenants.has(tenant) ? { type: 'SetQuota', host, tenant, ...quota } : undefined,
    amend: (step) => {
      if (step.type !== 'AdmitTenant' && step.type !== 'SetQuota') return undefined;
      const touches = step.type === 'AdmitTenant' || Object.keys(quota).some((key) => key in step);
      return step.tenant === tenant && touches ? [{ ...step, ...quota }] : undefined;
    },
  };
}

function policySetting({ host, thread, object }: Change, tenant: string, text: string): Setting {
  const domainset = text === 'inherit' ? null : text;
  const assign: Step = { type: 'AssignPolicy', host, tenant, thread, object, domainset };
  const holder = thread === undefined ? object && `object ${object}` : `thread ${thread}`;
  return {
    target: holder ? `${holder} of tenant ${tenant}` : `tenant ${tenant}`,
    impose: ({ tenants }) => {
      const found = tenants.get(tenant);
      if (thread !== undefined) return found?.threads.has(thread) ? assign : undefined;
      return found && (object === undefined || found.objects.has(object)) ? assign : undefined;
    },
    amend: (step) => {
      if (!('tenant' in step) || step.tenant !== tenant) return undefined;
      if (step.type === 'AdmitTenant' && thread === MAIN_THREAD) return [step, assign];
      const named: { tenant: string; thread?: string; object?: string } = step;
      if (named.thread !== thread || named.object !== object) return undefined;
      switch (step.type) {
        case 'AssignPolicy':
          return [assign];
        case 'AdmitTenant':
        case 'CreateThread':
        case 'CreateObject':
          return [{ ...step, domainset: domainset ?? undefined }];
        default:
          return undefined;
      }
    },
  };
}

function hostSettings(change: Change): Setting[] {
  const { host, sizes = {}, minFree = {}, systemReserve = {}, hugePages = {} } = change;
  const each = (field: 'size' | 'minFree' | 'systemReserve', amounts: AmountsByDomain): Setting[] =>
    Object.entries(amounts).map(([id, amount]) => {
      if (id.includes('/'))
        throw wrong(`${id} is a pool of huge pages. Give its size as hugePages.`);
      return domainSetting(host, +id, () => ({ [field]: amount }));
    });
  return [
    ...each('size', sizes),
    ...each('minFree', minFree),
    ...each('systemReserve', systemReserve),
    ...Object.entries(hugePages).map(([pool, amount]) => poolSetting(host, pool, amount)),
    ...configuration(change),
  ];
}

function configuration({ host, fallback, patience }: Change): Setting[] {
  const fields = { ...(fallback && { fallback }), ...(patience !== undefined && { patience }) };
  const names = Object.keys(fields);
  const setting: Setting = {
    target: 'settings',
    impose: ({ status }) =>
      status === 'active' ? { type: 'ConfigureHost', host, ...fields } : undefined,
    amend: (step) =>
      step.type === 'RegisterHost' ||
      (step.type === 'ConfigureHost' && names.some((name) => name in step))
        ? [{ ...step, ...fields }]
        : undefined,
  };
  return names.length > 0 ? [setting] : [];
}

function poolSetting(host: string, text: string, amount: Amount): Setting {
  const pool = orThrow(parsePool(text));
  const size = hugePageSizeOf(pool);
  if (size === undefined) throw wrong(`hugePages: give a page size too, as in ${text}/1GiB=8GiB.`);
  const count = orThrow(toPages(amount, size));
  return domainSetting(host, domainOfPool(pool), ({ hugePages }) => ({
    hugePages: { ...hugePages, [exactBytes(size)]: count },
  }));
}

function domainSetting(
  host: string,
  id: number,
  fieldsFor: (spec: DomainSpec) => Partial<DomainSpec>,
): Setting {
  const changed = (specs: readonly DomainSpec[]): DomainSpec[] =>
    specs.map((spec) => (spec.id === id ? { ...spec, ...fieldsFor(spec) } : spec));
  return {
    target: `domain ${id}`,
    impose: ({ domains, pageSize }) => {
      const specs = [...domains.values()].map((domain) => declareDomain(domain, pageSize));
      return domains.has(id)
        ? { type: 'UpdateTopology', host, domains: changed(specs) }
        : undefined;
    },
    amend: (step) =>
      'domains' in step && step.domains.some((spec) => spec.id === id)
        ? [{ ...step, domains: changed(step.domains) }]
        : undefined,
  };
}
