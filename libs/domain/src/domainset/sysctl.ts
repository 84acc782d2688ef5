import { LIMITS } from '../limits.js';
import { type Refusal, refuse } from '../refusal.js';
import { type DomainsetKey, POLICIES } from './domainset.js';

const WORD_BITS = 64;
const MOST_WORDS = (LIMITS.domainId + 1) / WORD_BITS;
const WORD = /^(?:0x)?([0-9a-f]{1,16})$/i;

/** Reads sysctl_handle_domainset's `mask:policy:prefer`, such as `f:4:-1`. */
export function parseSysctl(text: string): DomainsetKey | Refusal {
  const [words = '', policyText = '', preferText = ''] = text.split(':').map((part) => part.trim());
  const policy = /^\d$/.test(policyText) ? POLICIES[Number(policyText) - 1] : undefined;
  if (policy === undefined || !/^(-\d+|\d{1,9})$/.test(preferText)) {
    return refuse(
      'EINVAL',
      'the sysctl form is MASK:POLICY:PREFER, as in f:4:-1, where the policy is ' +
        '1 (round-robin), 2 (first-touch), 3 (prefer) or 4 (interleave).',
    );
  }
  const mask: number[] = [];
  for (const [index, word] of words.split(',').entries()) {
    const digits = WORD.exec(word.trim())?.[1];
    if (digits === undefined || index >= MOST_WORDS) {
      return refuse(
        'EINVAL',
        `the mask must be 1 to ${MOST_WORDS} 64-bit hex words, lowest first.`,
      );
    }
    let bits = BigInt(`0x${digits}`);
    for (let id = index * WORD_BITS; bits > 0n; id++, bits >>= 1n) {
      if (bits & 1n) mask.push(id);
    }
  }
  return { policy, mask, prefer: Number(preferText) < 0 ? undefined : Number(preferText) };
}

/** Empty for weights and for several preferred domains, which FreeBSD cannot express. */
export function formatSysctl({ policy, mask, prefer, preferred, weights }: DomainsetKey): string {
  if (preferred ?? weights) return '';
  const bits = mask.reduce((sum, id) => sum | (1n << BigInt(id)), 0n);
  const words: string[] = [];
  for (let rest = bits; rest > 0n; rest >>= BigInt(WORD_BITS)) {
    words.push(BigInt.asUintN(WORD_BITS, rest).toString(16));
  }
  return `${words.join(',')}:${POLICIES.indexOf(policy) + 1}:${prefer ?? -1}`;
}
