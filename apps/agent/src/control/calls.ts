import { isRefusal, LIMITS, parseIdList, quote } from '@domainset/domain';
import type { HookReply, HookRequest } from '@domainset/machine';
import type { Call } from '../decision/snapshot.js';
import type { KernelSample } from './kernel.js';
import { type Identified, keyOf, type Tracker } from './tracker.js';

/** Someone on the socket, who is waiting for an answer. */
export interface Caller {
  readonly request: HookRequest;
  /** Aborts when it has given up. */
  readonly gone: AbortSignal;
  readonly reply: (reply: HookReply) => void;
}

interface Waiting extends Caller {
  readonly subject?: Identified;
}

/** The requests on the socket, from their arrival until they are answered. */
export class Calls {
  private arrived: Waiting[] = [];
  private readonly byKey = new Map<string, Waiting & { readonly call: Call }>();

  get isEmpty(): boolean {
    return this.arrived.length + this.byKey.size === 0;
  }

  /** A request to move names no `subject`, since that is found by its name in the next sample. */
  add(caller: Caller, subject?: Identified): void {
    this.arrived.push({ ...caller, subject });
  }

  get(key: string): (Caller & { readonly call: Call }) | undefined {
    if (this.byKey.get(key)?.gone.aborted) this.byKey.delete(key);
    return this.byKey.get(key);
  }

  /** Takes those that have arrived, so that the sample that follows is later than all of them. */
  take(): readonly Waiting[] {
    return this.arrived.splice(0);
  }

  /** Ties each to its workload, in the order that they came. One that has given up is ignored. */
  async assign(
    taken: readonly Waiting[],
    sample: KernelSample,
    tracker: Tracker,
    now: number,
  ): Promise<void> {
    const starts = new Map(
      taken.length > 0 ? sample.running.map((each) => [keyOf(each), each.start]) : [],
    );
    for (const caller of taken.filter(({ gone }) => !gone.aborted)) {
      const { request, subject } = caller;
      if (!subject) this.assignMove(caller, sample);
      else if (request.action !== 'admit') tracker.release(subject);
      else if (
        subject.start !== undefined &&
        (starts.get(keyOf(subject)) ?? subject.start) !== subject.start
      ) {
        caller.reply({ doubt: 'It has been started again since.' });
      } else {
        await tracker.announce(subject, request, now);
        this.wait(keyOf(subject), caller, { kind: 'start' });
      }
    }
  }

  answer(key: string, reply: HookReply, only?: Caller): void {
    const caller = this.byKey.get(key);
    if (only && only !== caller) return;
    caller?.reply(reply);
    this.byKey.delete(key);
  }

  /** Answers every caller that is not to go on waiting. */
  abandon(doubt: string, mayWait: (subject: Identified | undefined) => boolean): void {
    for (const [key, { subject }] of this.byKey) if (!mayWait(subject)) this.answer(key, { doubt });
    for (const caller of this.arrived) if (!mayWait(caller.subject)) caller.reply({ doubt });
    this.arrived = this.arrived.filter(({ subject, gone }) => mayWait(subject) && !gone.aborted);
  }

  private assignMove(caller: Waiting, { running }: KernelSample): void {
    const { id: name, body } = caller.request;
    const [found, to] = [
      running.find((each) => each.name === name),
      parseIdList(body, LIMITS.domainId),
    ];
    if (isRefusal(to)) caller.reply({ refusal: to.message });
    else if (!found) {
      const kinds =
        'services, scopes, guests of libvirt and Proxmox, containers of Podman and Docker, and pods';
      caller.reply({
        refusal: `${quote(name)} does not run here, or cannot be moved. Those that can are ${kinds}.`,
      });
    } else if (this.get(keyOf(found)))
      caller.reply({ refusal: 'It is starting, or already being moved.' });
    else this.wait(keyOf(found), caller, { kind: 'move', to });
  }

  private wait(key: string, caller: Waiting, call: Call): void {
    this.answer(key, { doubt: 'It has been started again since.' });
    this.byKey.set(key, { ...caller, call });
  }
}
