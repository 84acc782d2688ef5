import { type IQueryHandler, QueryHandler } from '@nestjs/cqrs';
import type { CommandType } from '@domainset/domain';
import { Read } from '../../common/read.js';
import { EVERYONE } from '../../common/roles.js';
import { type JsonSchema, schemaOf } from '../../shapes/shape.js';
import { COMMAND_SHAPES } from './read-command.js';

export interface CommandDeclaration {
  readonly type: CommandType;
  readonly summary: string;
  /** Of all its fields but `type`. */
  readonly schema: JsonSchema;
}

/** The console makes its forms from these. */
export class DeclarationsQuery extends Read<CommandDeclaration[]> {
  static readonly id = 'declarations';
  static readonly summary = 'List the commands that the caller may give, with their fields';
  static readonly route = 'GET /v1/declarations';
  static readonly roles = EVERYONE;
}

@QueryHandler(DeclarationsQuery)
export class DeclarationsHandler implements IQueryHandler<DeclarationsQuery> {
  execute({ context }: DeclarationsQuery): Promise<CommandDeclaration[]> {
    const declared = Object.entries(COMMAND_SHAPES)
      .filter(([, { roles }]) => roles.includes(context.caller.role))
      .map(([type, shape]) => ({
        type: type as CommandType,
        summary: shape.summary,
        schema: schemaOf(shape),
      }));
    return Promise.resolve(declared);
  }
}
