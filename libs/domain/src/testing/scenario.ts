import { decide, type Decision } from '../host/decide/decide.js';
import type { Command, CommandType } from '../host/decide/rules.js';
import type { HostEvent } from '../host/events.js';
import { checkInvariants } from '../host/invariants.js';
import { type Host, unregisteredHost } from '../host/state.js';
import type { ErrorCode } from '../refusal.js';

/** A command that may leave out its host, `db1`. */
export type TestCommand = {
  [Type in CommandType]: Omit<Extract<Command, { type: Type }>, 'host'> & { host?: string };
}[CommandType];

export interface Outcome extends Decision {
  /** Exactly these events, in this order, as they would be stored. */
  thenEvents(...events: HostEvent[]): void;
  /** Refused with nothing logged, by a message that holds the given words. */
  thenRefused(code: ErrorCode, words: string | RegExp): void;
}

export interface Scenario {
  readonly host: Host;
  /** More history. Each command must be accepted. */
  and(...commands: TestCommand[]): Scenario;
  when(command: TestCommand): Outcome;
}

export function given(...commands: TestCommand[]): Scenario {
  return scenarioOf(unregisteredHost('db1')).and(...commands);
}

export function scenarioOf(host: Host): Scenario {
  return {
    host,
    and: (...commands) => scenarioOf(commands.reduce(accept, host)),
    when(command) {
      const decision = decide(host, { host: host.name, ...command });
      expect(checkInvariants(decision.state)).toBeUndefined();
      return {
        ...decision,
        thenEvents(...events) {
          expect(throughJson(decision.events)).toEqual(throughJson(events));
          if (events.length === 0) expect(decision.result).toMatchObject({ unchanged: true });
        },
        thenRefused(code, words) {
          const message =
            typeof words === 'string'
              ? expect.stringContaining(words)
              : expect.stringMatching(words);
          expect(decision.result).toEqual({ ok: false, code, message });
          expect(decision.events).toEqual([]);
          expect(decision.state).toBe(host);
        },
      };
    },
  };
}

export function throughJson<Value>(value: Value): Value {
  return JSON.parse(JSON.stringify(value)) as Value;
}

function accept(host: Host, command: TestCommand): Host {
  const { result, state } = decide(host, { host: host.name, ...command });
  if (!result.ok) throw new Error(`The given ${command.type} was refused: ${result.message}`);
  return state;
}
