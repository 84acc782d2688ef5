import { Inject } from '@nestjs/common';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { type IssuedToken, Issuer } from './issuer.js';
import type { IssueToken, RevokeToken } from './requests.js';

export class IssueTokenCommand extends Command<IssuedToken> {
  constructor(
    readonly request: IssueToken,
    readonly actor: string,
  ) {
    super();
  }
}

export class RevokeTokenCommand extends Command<void> {
  constructor(
    readonly request: RevokeToken,
    readonly actor: string,
  ) {
    super();
  }
}

/** Runs when a service starts. Gives the secret of the token "admin", if it made one. */
export class EnsureAdminTokenCommand extends Command<string | undefined> {
  constructor(
    readonly secret: string | undefined,
    readonly actor: string,
  ) {
    super();
  }
}

@CommandHandler(IssueTokenCommand)
export class IssueTokenHandler implements ICommandHandler<IssueTokenCommand> {
  constructor(@Inject(Issuer) private readonly issuer: Issuer) {}

  execute({ request, actor }: IssueTokenCommand): Promise<IssuedToken> {
    return this.issuer.issue(request, actor);
  }
}

@CommandHandler(RevokeTokenCommand)
export class RevokeTokenHandler implements ICommandHandler<RevokeTokenCommand> {
  constructor(@Inject(Issuer) private readonly issuer: Issuer) {}

  execute({ request, actor }: RevokeTokenCommand): Promise<void> {
    return this.issuer.revoke(request, actor);
  }
}

@CommandHandler(EnsureAdminTokenCommand)
export class EnsureAdminTokenHandler implements ICommandHandler<EnsureAdminTokenCommand> {
  constructor(@Inject(Issuer) private readonly issuer: Issuer) {}

  async execute({ secret, actor }: EnsureAdminTokenCommand): Promise<string | undefined> {
    if (secret === undefined) return this.issuer.issueFirstAdminToken(actor);
    await this.issuer.adoptAdminToken(secret, actor);
    return undefined;
  }
}
