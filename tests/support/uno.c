// Runs Uno firmware in simavr, in step with the host's clock, with its serial port on a pty.
// Usage: uno FIRMWARE.elf DRIFT_PPM. Prints the pty's path, then "TIME PORT VALUE" whenever an
// output changes. Reads "TIME PIN LEVEL" for the pins of port D. Times are CLOCK_MONOTONIC.
// When its input ends, it prints the share of its life that it spent over BEHIND_S behind the host.

#include <fcntl.h>
#include <pty.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "avr_extint.h"
#include "avr_ioport.h"
#include "avr_uart.h"
#include "sim_avr.h"
#include "sim_elf.h"

#define BEHIND_S 0.02

static avr_t *avr;
static int pty;
static double start_s, cycles_per_s;

static double now_s(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + now.tv_nsec * 1e-9;
}

static void run_until(double time_s) {
  while (avr->cycle < (time_s - start_s) * cycles_per_s) avr_run(avr);
}

static void on_byte(avr_irq_t *irq, uint32_t value, void *unused) {
  uint8_t byte = value;
  if (write(pty, &byte, 1) < 0) return;  // nobody is reading
}

static void on_port(avr_irq_t *irq, uint32_t value, void *name) {
  printf("%.6f %s %u\n", start_s + avr->cycle / cycles_per_s, (char *)name, value);
}

static avr_irq_t *port_irq(char name, int which) {
  return avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(name), which);
}

static void quiet(avr_t *unused, const int level, const char *format, va_list arguments) {}

int main(int argc, char **argv) {
  avr_global_logger_set(quiet);
  elf_firmware_t firmware = {0};
  if (argc != 3 || elf_read_firmware(argv[1], &firmware)) return 2;
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  avr->frequency = 16000000;
  cycles_per_s = avr->frequency * (1 + atof(argv[2]) * 1e-6);

  uint32_t no_flags = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
  avr_irq_t *uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
  avr_irq_register_notify(uart + UART_IRQ_OUTPUT, on_byte, 0);
  avr_irq_register_notify(port_irq('B', IOPORT_IRQ_REG_PORT), on_port, "B");
  avr_irq_register_notify(port_irq('C', IOPORT_IRQ_REG_PORT), on_port, "C");
  // Both sensors hold their pins low against the pull-ups. simavr would poll a low pin each cycle.
  avr_ioport_external_t sensors = {.name = 'D', .mask = 0x0C, .value = 0};
  avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &sensors);
  avr_extint_set_strict_lvl_trig(avr, 0, 0);
  avr_extint_set_strict_lvl_trig(avr, 1, 0);

  struct termios raw = {0};
  cfmakeraw(&raw);
  int slave;
  if (openpty(&pty, &slave, 0, &raw, 0)) return 2;
  fcntl(pty, F_SETFL, O_NONBLOCK);
  fcntl(0, F_SETFL, O_NONBLOCK);
  setvbuf(stdout, 0, _IOLBF, 0);
  printf("%s\n", ttyname(slave));

  start_s = now_s();
  double edge_s = 0, behind_s = 0;
  int pin, level;
  for (char line[64];; usleep(100)) {
    // Bytes are read before the time, so the firmware never sees one before it was sent.
    uint8_t bytes[16];
    int n_bytes = read(pty, bytes, sizeof bytes);
    double until_s = now_s(), lag_s = until_s - start_s - avr->cycle / cycles_per_s;
    if (lag_s > BEHIND_S) behind_s += lag_s;
    while (edge_s || fgets(line, sizeof line, stdin)) {
      sscanf(line, "%lf %d %d", &edge_s, &pin, &level);
      if (edge_s > until_s) break;
      run_until(edge_s);
      avr_raise_irq(port_irq('D', pin), level);
      edge_s = 0;
    }
    if (feof(stdin)) {
      printf("%.4f\n", behind_s / (until_s - start_s));
      return 0;
    }
    clearerr(stdin);
    run_until(until_s);
    for (int i = 0; i < n_bytes; i++) avr_raise_irq(uart + UART_IRQ_INPUT, bytes[i]);
  }
}
