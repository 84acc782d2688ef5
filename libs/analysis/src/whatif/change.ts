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

/** One part of a what-if change. It stays in effect to the end of the range. */
export interface Override {
  /** What it applies to, for messages. */
  readonly target: string;
  /** The step that applies it. Undefined while the target does not exist. */
  stepFor(host: Host): Step | undefined;
  /** Rewrites a recorded step that creates the target or sets the same value. Else undefined. */
  amend(step: Step): Step[] | undefined;
}

/** In an order that can be applied: quotas last, as a reservation must fit the mask and domains. */
export function settingsOf(change: Change): Override[] {
  const { tenant, thread, object, domainset } = change;
  const quota = quotaIn(change);
  const isAboutTenant = domainset !== undefined || Object.keys(quota).length > 0;
  if (thread !== undefined && object !== undefined)
    throw invalid('Name a thread or an object, not both.');
  if ((thread ?? object) !== undefined && domainset === undefined) {
    throw invalid('Give the domainset that the thread or object is to have.');
  }
  if (tenant === undefined) {
    if (isAboutTenant) throw invalid('Name the tenant whose domainset or quota is to change.');
    return hostOverrides(change);
  }
  if (!isAboutTenant) throw invalid(`Give a domainset or a quota for ${tenant}, or leave it out.`);
  return [
    ...hostOverrides(change),
    ...(domainset === undefined ? [] : [policyOverride(change, tenant, domainset)]),
    ...(Object.keys(quota).length > 0 ? [quotaOverride(change, tenant, quota)] : []),
  ];
}

function invalid(message: string): RefusalError {
  return new RefusalError('EINVAL', message);
}

function quotaIn({ limit, domainLimits, reservations }: Change): QuotaChange {
  return {
    ...(limit !== undefined && { limit }),
    ...(domainLimits !== undefined && { domainLimits }),
    ...(reservations !== undefined && { reservations }),
  };
}

function quotaOverride({ host }: Change, tenant: string, quota: QuotaChange): Override {
  return {
    target: `tenant ${tenant}`,
    stepFor: ({ tenants }) =>
      tenants.has(tenant) ? { type: 'SetQuota', host, tenant, ...quota } : undefined,
    amend: (step) => {
      if (step.type !== 'AdmitTenant' && step.type !== 'SetQuota') return undefined;
      const touches = step.type === 'AdmitTenant' || Object.keys(quota).some((key) => key in step);
      return step.tenant === tenant && touches ? [{ ...step, ...quota }] : undefined;
    },
  };
}

function policyOverride({ host, thread, object }: Change, tenant: string, text: string): Override {
  const domainset = text === 'inherit' ? null : text;
  const assign: Step = { type: 'AssignPolicy', host, tenant, thread, object, domainset };
  const holder = thread === undefined ? object && `object ${object}` : `thread ${thread}`;
  return {
    target: holder ? `${holder} of tenant ${tenant}` : `tenant ${tenant}`,
    stepFor: ({ tenants }) => {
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

function hostOverrides(change: Change): Override[] {
  const { host, sizes = {}, minFree = {}, systemReserve = {}, hugePages = {} } = change;
  const each = (
    field: 'size' | 'minFree' | 'systemReserve',
    amounts: AmountsByDomain,
  ): Override[] =>
    Object.entries(amounts).map(([id, amount]) => {
      if (id.includes('/'))
        throw invalid(`${id} is a pool of huge pages. Give its size as hugePages.`);
      return domainOverride(host, +id, () => ({ [field]: amount }));
    });
  return [
    ...each('size', sizes),
    ...each('minFree', minFree),
    ...each('systemReserve', systemReserve),
    ...Object.entries(hugePages).map(([pool, amount]) => poolOverride(host, pool, amount)),
    ...configuration(change),
  ];
}

function configuration({ host, fallback, patience }: Change): Override[] {
  const fields = { ...(fallback && { fallback }), ...(patience !== undefined && { patience }) };
  const names = Object.keys(fields);
  const override: Override = {
    target: 'settings',
    stepFor: ({ status }) =>
      status === 'active' ? { type: 'ConfigureHost', host, ...fields } : undefined,
    amend: (step) =>
      step.type === 'RegisterHost' ||
      (step.type === 'ConfigureHost' && names.some((name) => name in step))
        ? [{ ...step, ...fields }]
        : undefined,
  };
  return names.length > 0 ? [override] : [];
}

function poolOverride(host: string, text: string, amount: Amount): Override {
  const pool = orThrow(parsePool(text));
  const size = hugePageSizeOf(pool);
  if (size === undefined)
    throw invalid(`hugePages: give a page size too, as in ${text}/1GiB=8GiB.`);
  const count = orThrow(toPages(amount, size));
  return domainOverride(host, domainOfPool(pool), ({ hugePages }) => ({
    hugePages: { ...hugePages, [exactBytes(size)]: count },
  }));
}

function domainOverride(
  host: string,
  id: number,
  fieldsFor: (spec: DomainSpec) => Partial<DomainSpec>,
): Override {
  const changed = (specs: readonly DomainSpec[]): DomainSpec[] =>
    specs.map((spec) => (spec.id === id ? { ...spec, ...fieldsFor(spec) } : spec));
  return {
    target: `domain ${id}`,
    stepFor: ({ domains, pageSize }) => {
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
