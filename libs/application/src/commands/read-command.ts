import { ValidateNested } from 'class-validator';
import {
  type Command,
  type CommandType,
  isRefusal,
  LIMITS,
  type Refusal,
  refuse,
  type Step,
  within,
} from '@domainset/domain';
import type { Role } from '../access/caller.js';
import { WRITERS } from '../access/roles.js';
import { expected, isRecord } from '../shapes/expected.js';
import { listOf, oneOf } from '../shapes/rule.js';
import {
  instanceOf,
  type JsonSchema,
  plainOf,
  readShape,
  readValue,
  Required,
  type Rule,
  schemaOf,
  type Shape,
  Unreadable,
} from '../shapes/shape.js';
import * as shapes from './command-shapes.js';

type Declaration = Shape & {
  readonly summary: string;
  readonly roles: readonly Role[];
  readonly isStep: boolean;
};

/** Picks a command's shape by its `type`. */
class Union {
  readonly schema: JsonSchema;
  private readonly types: Rule<string>;
  private readonly byLowerCase: ReadonlyMap<string, Shape>;

  constructor(declared: readonly (readonly [string, Shape])[]) {
    const tagged = declared.map(([type, shape]) => [type, withTag(shape, type)] as const);
    this.schema = { oneOf: tagged.map(([title, shape]) => ({ ...schemaOf(shape), title })) };
    this.types = oneOf(tagged.map(([type]) => type));
    this.byLowerCase = new Map(tagged.map(([type, shape]) => [type.toLowerCase(), shape]));
  }

  shapeOf(input: unknown): Shape | Refusal {
    if (!isRecord(input)) return expected('a command, such as {"type": "Allocate", …}', input);
    const type =
      input['type'] ?? input[Object.keys(input).find((key) => /^type$/i.test(key)) ?? ''];
    const shape = typeof type === 'string' ? this.byLowerCase.get(type.toLowerCase()) : undefined;
    return shape ?? within('type', readValue(this.types, type ?? null) as Refusal);
  }
}

function withTag(shape: Shape, type: string): Shape {
  class Tagged extends shape {
    @Required(oneOf([type]), 'The kind of command.') type!: CommandType;
  }
  return Tagged;
}

/** This fails to compile until every command of the domain has its declaration. */
const DECLARED: Readonly<Record<Exclude<CommandType, 'Transact'>, Declaration>> = shapes;
const SINGLE = Object.entries(DECLARED).filter(([, shape]) => Object.hasOwn(shape, 'roles'));
const STEPS = new Union(SINGLE.filter(([, { isStep }]) => isStep));

const STEP: Rule<Step> = {
  schema: STEPS.schema,
  checks: [ValidateNested()],
  normalise: (given) => {
    const shape = STEPS.shapeOf(given);
    if (isRefusal(shape)) return new Unreadable(shape);
    const step: Partial<Step> = instanceOf(shape, given);
    const message = 'a step has no reason or requestId of its own. Put them on the whole.';
    return (step.reason ?? step.requestId) === undefined
      ? step
      : new Unreadable(refuse('EINVAL', message));
  },
  toPlain: (checked) => plainOf(checked as object) as Step,
};

class Transact extends shapes.OnHost {
  static readonly summary = 'Apply several commands, all or none';
  static readonly roles = WRITERS;
  static override readonly isStep = false;

  @Required(listOf(STEP, 1, LIMITS.stepsPerTransaction), 'Commands to apply, all or none.')
  steps!: Step[];
}

export const COMMAND_SHAPES = { ...Object.fromEntries(SINGLE), Transact } as Readonly<
  Record<CommandType, Declaration>
>;

const COMMANDS = new Union(Object.entries(COMMAND_SHAPES));

export const COMMAND_SCHEMA = COMMANDS.schema;

/** Validates a command from any source, and gives the normal form that the log records. */
export function readCommand(input: unknown): Command | Refusal {
  const shape = COMMANDS.shapeOf(input);
  return isRefusal(shape) ? shape : readShape(shape as Shape<Command>, input);
}
