AGGC ?= aggc

main: main.c fib.o fib.h
	$(CC) $(CFLAGS) main.c fib.o -o $@

%.o %.h: ../%.while
	$(AGGC) build $< --emit obj,header

.PHONY: clean
clean:
	rm -f main fib.o fib.h
