import fs from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { IncidentFacts } from '@domainset/domain';
import type { AgentLog } from '../log.js';

const TIMEOUT_MS = 10_000;
const RETRY_MS = { first: 1_000, longest: 300_000 };
const MOST_WAITING = 1_000;
/** The receiver may take these later. It will never take what it refuses with another 4xx. */
const PASSING = [401, 403, 404, 408, 425, 429];

/** Posts each incident to a URL, in order, and tries again until it is taken. Nothing waits for it. */
export class Webhook {
  private readonly waiting: string[];

  /** What waits is kept in `file`, for the next agent. */
  constructor(
    private readonly url: URL,
    private readonly host: string,
    private readonly log: AgentLog,
    private readonly file: string,
  ) {
    // A line that a full disk cut short has no end.
    this.waiting = ifAble(() => fs.readFileSync(file, 'utf8').split('\n').slice(0, -1)) ?? [];
    void this.deliver();
  }

  send(incident: IncidentFacts, text: string): void {
    const body = JSON.stringify({
      text: inert(`${this.host}: ${text}`),
      host: this.host,
      ...incident,
    });
    if (this.waiting.length >= MOST_WAITING)
      this.log.trouble(
        'The webhook is too far behind, and misses incidents. They are still recorded.',
      );
    else if (this.waiting.push(body) === 1) void this.deliver();
    this.save();
  }

  private save(): void {
    ifAble(() => {
      fs.mkdirSync(dirname(this.file), { recursive: true, mode: 0o700 });
      fs.writeFileSync(this.file, this.waiting.map((body) => `${body}\n`).join(''), {
        mode: 0o600,
      });
    });
  }

  private async deliver(): Promise<void> {
    for (let pause = RETRY_MS.first, body; (body = this.waiting[0]) !== undefined;) {
      const status = await this.post(body);
      const isFinal = status >= 200 && status < 500 && !PASSING.includes(status);
      // The URL's path is often its secret.
      if (status < 200 || status >= 300)
        this.log.trouble(
          `The webhook at ${this.url.host} ${status === 0 ? 'does not answer' : `answers ${status}`}. ${isFinal ? 'Check --notify.' : 'The agent keeps trying.'}`,
        );
      if (isFinal) {
        this.waiting.shift();
        this.save();
      } else await sleep(pause, undefined, { ref: false });
      pause = isFinal ? RETRY_MS.first : Math.min(2 * pause, RETRY_MS.longest);
    }
  }

  /** The answer's status, or 0 if there is none. */
  private async post(body: string): Promise<number> {
    const request = {
      method: 'POST',
      body,
      headers: { 'content-type': 'application/json' },
      redirect: 'manual',
    } as const;
    const response = await fetch(this.url, {
      ...request,
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch(() => undefined);
    await response?.body?.cancel().catch(() => undefined);
    return response?.status ?? 0;
  }
}

/** The queue works from memory while the disk does not. */
function ifAble<Value>(work: () => Value): Value | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Chat services read markup in `text`. A workload's name must not become a link, or call everyone. */
function inert(text: string): string {
  return text
    .replace(/[&<>]/g, (sign) => ({ '&': '&amp;', '<': '&lt;' })[sign] ?? '&gt;')
    .replace(/@(?=all\b|channel\b|everyone\b|here\b)|\](?=\()/g, '$&\u200b')
    .replace(/\p{Cc}/gu, ' ');
}
