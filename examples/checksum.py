from optic_py import constraint


@constraint(message=[8] * 16, crc=16)
def crc16(message, crc):
    state = 0
    for byte in message:
        state ^= byte
        for _ in range(8):
            state = state >> 1 ^ 0xA001 if state & 1 else state >> 1
    return crc == state
