// A Nest route that validates an allocation, puts it on the command bus, and does nothing.
import 'reflect-metadata';
import { BadRequestException, Body, Controller, Inject, Module, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { CommandBus, CommandHandler, CqrsModule } from '@nestjs/cqrs';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Equals, IsOptional, IsString, Matches, validate } from 'class-validator';

const NAME = /^[A-Za-z0-9][\w.-]{0,62}$/;

class Allocate {
  @Equals('Allocate') type!: string;
  @Matches(NAME) host!: string;
  @Matches(NAME) tenant!: string;
  @IsString() size!: string;
  @IsOptional() @Matches(NAME) thread?: string;
}

@CommandHandler(Allocate)
class DoNothing {
  execute(): Promise<object> {
    return Promise.resolve({ ok: true });
  }
}

@Controller('v1')
class Commands {
  constructor(@Inject(CommandBus) private readonly bus: CommandBus) {}

  @Post('commands')
  async post(@Body() body: object): Promise<unknown> {
    const command = Object.assign(new Allocate(), body);
    if ((await validate(command)).length > 0) throw new BadRequestException();
    return this.bus.execute(command);
  }
}

@Module({ imports: [CqrsModule.forRoot()], controllers: [Commands], providers: [DoNothing] })
class Idle {}

const application = await NestFactory.create(Idle, new FastifyAdapter(), { logger: false });
await application.listen(0, '127.0.0.1');
console.log(await application.getUrl());
