import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { RecordRequest } from '@domainset/application';
import { WRITE_ROUTES } from '@domainset/client';
import { inputOf } from '../http/input.js';
import { Router } from '../http/router.js';

@Injectable()
export class RecordingRoute implements OnModuleInit {
  constructor(@Inject(Router) private readonly router: Router) {}

  onModuleInit(): void {
    this.router.add(WRITE_ROUTES.record, async ({ service, caller, request, reply, body }) => {
      // An agent would drop the idle socket before it next records, so close it now.
      if (caller.role === 'agent') void reply.header('connection', 'close');
      const input: unknown = inputOf(RecordRequest, request, body);
      return service.record(input as RecordRequest);
    });
  }
}
