import {
  type Command,
  formatBytes,
  governanceOf,
  heldRanges,
  type Host,
  type Migrate,
  type Refusal,
  refuse,
  type Transact,
} from '@domainset/domain';
import { MOST_DECISION_BYTES, MOST_EVENT_BYTES, type NewRecord } from '@domainset/event-store';
import type { WriteRequest } from '../../common/write-request.js';

/** The fixed cost of placing one range, in domains. Each domain of its mask adds one more. */
const DOMAINS_PER_RANGE = 32;

/** The most domains that one Migrate may visit. An operator's is about what fits in an event. */
const MIGRATION_EFFORT = { throttled: 500_000, operator: 3_000_000 };

/** The most requests that one Transact may scan. Each removal scans all those of its tenant. */
const THROTTLED_REMOVAL_EFFORT = 4_000_000;

/**
 * A decision cannot be interrupted, so one that would take long is refused before it begins. This
 * check is not in the domain, since `verify` must still be able to decide old commands again.
 */
export function checkEffort(host: Host, { command, party }: WriteRequest): Refusal | undefined {
  const isThrottled = party !== undefined;
  if (command.type === 'Migrate') return checkMigration(host, command, isThrottled);
  return command.type === 'Transact' && isThrottled ? checkRemovals(host, command) : undefined;
}

function checkMigration(host: Host, command: Migrate, isThrottled: boolean): Refusal | undefined {
  const tenant = host.tenants.get(command.tenant);
  if (!tenant) return undefined;
  const { allocation: name } = command;
  const chosen = name === undefined ? tenant.allocations.values() : [tenant.allocations.get(name)];
  let left = MIGRATION_EFFORT[isThrottled ? 'throttled' : 'operator'];
  let ranges = 0;
  for (const allocation of chosen) {
    if (!allocation) continue;
    const { domainset } = command.to === undefined ? governanceOf(tenant, allocation) : tenant;
    const each = domainset.mask.length + DOMAINS_PER_RANGE;
    const { length } = heldRanges(allocation);
    if (length * each > left) {
      const most = ranges + Math.floor(left / each);
      const remedy =
        name === undefined
          ? 'Migrate its allocations one at a time'
          : 'Free it and allocate it again';
      return refuse(
        'E2BIG',
        `${name ?? tenant.name} holds more than the ${most} separate ranges that one Migrate can ` +
          `place over so many domains. ${remedy}${isThrottled ? ', or ask an administrator' : ''}.`,
      );
    }
    left -= length * each;
    ranges += length;
  }
  return undefined;
}

function checkRemovals(host: Host, { steps }: Transact): Refusal | undefined {
  let left = THROTTLED_REMOVAL_EFFORT;
  const index = steps.findIndex((step) => {
    if (step.type !== 'RemoveThread' && step.type !== 'RemoveObject') return false;
    const tenant = host.tenants.get(step.tenant);
    return tenant !== undefined && (left -= tenant.allocations.size + tenant.waiters.size) < 0;
  });
  if (index < 0) return undefined;
  const message = `With so many allocations, one Transact cannot remove that many threads and objects.`;
  return refuse('E2BIG', `${message} End it before step ${index + 1}.`);
}

/** Gives the records' size in bytes, or refuses them if a store or a backup could not hold them. */
export function checkSize(command: Command, records: readonly NewRecord[]): number | Refusal {
  let [total, largest] = [0, 0];
  for (const { body } of records) {
    const bytes = Buffer.byteLength(body);
    total += bytes;
    largest = Math.max(largest, bytes);
  }
  if (largest <= MOST_EVENT_BYTES && total <= MOST_DECISION_BYTES) return total;
  const [what, bytes, most] =
    largest > MOST_EVENT_BYTES
      ? ['an event', largest, MOST_EVENT_BYTES]
      : ['events', total, MOST_DECISION_BYTES];
  return refuse(
    'E2BIG',
    `This ${command.type} on ${command.host} would write ${what} of ${formatBytes(bytes)}, and ` +
      `the limit is ${formatBytes(most)}. Nothing was written. Split it into smaller commands.`,
  );
}
