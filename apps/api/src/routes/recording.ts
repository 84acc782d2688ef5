import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { RecordRequest } from '@domainset/application';
import { WRITE_ROUTES } from '@domainset/client';
import { fromQueryString, withFields } from '../http/input.js';
import { Router } from '../http/router.js';

@Injectable()
export class RecordingRoute implements OnModuleInit {
  constructor(@Inject(Router) private readonly router: Router) {}

  onModuleInit(): void {
    this.router.add(
      WRITE_ROUTES.record,
      async ({ service, caller, request, reply, params, body }) => {
        // An agent records a pass apart or more, by when it would have dropped the idle socket.
        if (caller.role === 'agent') void reply.header('connection', 'close');
        const inAddress = withFields(fromQueryString(RecordRequest, request.query), params);
        const input: unknown = withFields(body, inAddress);
        return service.record(input as RecordRequest);
      },
    );
  }
}
