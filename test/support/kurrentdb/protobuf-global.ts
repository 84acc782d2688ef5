// Jest compiles google-protobuf to strict mode, where it finds the global object only as `self`.
Object.assign(globalThis, { self: globalThis });
