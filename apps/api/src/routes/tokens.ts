import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { type IssueToken, RevokeToken } from '@domainset/application';
import { WRITE_ROUTES } from '@domainset/client';
import { inputOf } from '../http/input.js';
import { Router } from '../http/router.js';

@Injectable()
export class TokenRoutes implements OnModuleInit {
  constructor(@Inject(Router) private readonly router: Router) {}

  onModuleInit(): void {
    this.router.add(WRITE_ROUTES.issueToken, async ({ service, request, reply, body }) => {
      const input: unknown = inputOf(RevokeToken, request, body);
      const issued = await service.issueToken(input as IssueToken);
      void reply.code(issued.token === undefined ? 200 : 201);
      return issued;
    });
    this.router.add(WRITE_ROUTES.revokeToken, async ({ service, request, reply, body }) => {
      const input: unknown = inputOf(RevokeToken, request, body);
      await service.revokeToken(input as RevokeToken);
      void reply.code(204);
    });
  }
}
