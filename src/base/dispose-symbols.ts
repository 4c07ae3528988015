/** Safari has neither symbol. These are the stand-ins that compilers look for when they rewrite `using`. */
for (const name of ["dispose", "asyncDispose"]) {
  if (!(name in Symbol)) Reflect.set(Symbol, name, Symbol.for(`Symbol.${name}`));
}
